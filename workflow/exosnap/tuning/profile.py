"""Choosing a setting for each ring, smoothly.

A ring near the star holds only a dozen independent samples, so its own best value is partly chance.
"""

import numpy as np

#: A step of one decade between neighbouring rings must lower the noise by this fraction.
STIFFNESS = 0.02


def smooth_choice(noise: np.ndarray, decades: np.ndarray) -> np.ndarray:
    """For each ring of a (ring, value) table of noise, the index of the value to use.

    The path with the least sum of log noise and squared steps, by dynamic programming.
    """
    cost = np.log(np.where(noise > 0, noise, np.inf))
    cost[~np.isfinite(cost).any(axis=1)] = 0.0  # a ring with no data follows its neighbours
    steps = STIFFNESS * np.subtract.outer(decades, decades) ** 2
    total, origins = cost[0], []
    for row in cost[1:]:
        options = total + steps
        origins.append(options.argmin(axis=1))
        total = row + options.min(axis=1)
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])

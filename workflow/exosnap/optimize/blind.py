"""Keeping a sector's planets out of its optimization region.

The paper leaves a gap round the sector. A gap that is wide enough for the filtered PSF's wings
wastes the most telling noise, so the ring geometry takes the whole ring instead, and projects out
just those patterns that a planet in the sector can make.
"""

import numpy as np

from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.lattice import hexagonal
from exosnap.grid.regions import Ring
from exosnap.optimize.solvers import Region

#: A pattern that holds less than this share of a planet's power is left in.
LEAK = 0.02
_SPACING = 0.4  # of the planets that span the patterns, in lambda/D


def optimization_regions(
    filtered: FilteredGrid, ring: Ring, points: np.ndarray, weights: np.ndarray, validate: bool
) -> list[Region]:
    """Each sector's region among weighted points. To `validate`, it avoids the opposite one too."""
    signs = (1, -1) if validate else (1,)
    if ring.buffer is not None:
        clear = np.all([ring.gaps(sign * points) >= ring.buffer for sign in signs], axis=0)
        nearby = ring.gaps(points) <= ring.noise_range[1] - ring.outer
        return [Region(rows, np.zeros((len(points), 0))) for rows in (clear & nearby).T]
    places = hexagonal(_SPACING * filtered.grid.lambda_over_d, *ring.span)
    shares = ring.share(places)[:, None] * sum(ring.sector_shares(sign * places) for sign in signs)
    regions = []
    for share in shares.T:
        inside = share > LEAK
        light = filtered.model.psf_at(points[:, None] - places[inside]) * weights[:, None]
        light *= share[inside] / (np.linalg.norm(light, axis=0) + np.finfo(float).tiny)
        powers, mixes = np.linalg.eigh(light.T @ light)
        patterns = light @ (mixes[:, powers > LEAK] / np.sqrt(powers[powers > LEAK]))
        regions.append(Region(np.ones(len(points), dtype=bool), patterns))
    return regions

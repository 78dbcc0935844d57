"""The sequences of the blind test, and the planets that are hidden in them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import cases
from exosnap.simulate import Observation, Planet, inject
from scoring import SEPARATIONS, measure
from yardstick import best_case_pca

NEAREST, FARTHEST = 1.5, 8.5  # lambda/D
APART = 3.0  # lambda/D, the least distance between two planets
MOST = 9  # planets in one sequence
CONTRASTS = (0.4, 1.6)  # times the 5-sigma limit of the best-case PCA


def limits(name: str, cache: Path) -> np.ndarray:
    """The best-case PCA's limits for a case, which owe nothing to exosnap's reduction."""
    path = cache / "limits" / f"{name}.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, measure(lambda _: best_case_pca, cases.load(name)).limits)
    return np.loadtxt(path)


def sequence(name: str, draw: int, cache: Path) -> Observation:
    """Each draw has new planets and, if it is simulated, new noise. Odd draws turn backwards."""
    empty = cases.load(name, draw)
    empty = replace(empty, angles=empty.angles * (-1) ** draw, planets=())
    rng = np.random.default_rng([cases.NAMES.index(name), draw])
    log_limits = np.log(limits(name, cache))
    planets = []
    for place in _places(rng, rng.integers(MOST + 1)):
        limit = np.interp(abs(place), SEPARATIONS, log_limits)
        contrast = np.exp(limit + rng.uniform(*np.log(CONTRASTS)))
        angle = np.angle(place, deg=True) % 360
        planets.append(Planet(abs(place) * empty.lambda_over_d, angle, contrast))
    return inject(empty, planets)


def _places(rng: np.random.Generator, count: int) -> list[complex]:
    """Uniform in separation and in angle. A place too near to another is drawn again."""
    places: list[complex] = []
    while len(places) < count:
        place = rng.uniform(NEAREST, FARTHEST) * np.exp(2j * np.pi * rng.random())
        if all(abs(place - other) >= APART for other in places):
            places.append(place)
    return places

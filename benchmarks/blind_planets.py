"""The sequences of the blind test, and the planets that are hidden in them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import cases
import peers
from blind_field import prepared
from exosnap.simulate import Observation, Planet, inject
from scoring import SEPARATIONS, measure

NEAREST, FARTHEST = 1.5, 8.5  # lambda/D
APART = 3.0  # lambda/D, the least distance between two planets
COUNT = 6  # planets in one sequence, which no program is told
CONTRASTS = (0.4, 1.6)  # times the 5-sigma limit of a plain PCA


def _pca(case: Observation) -> dict[str, np.ndarray]:
    case = prepared(case, "band-passed")
    counts = (round(share * len(case.frames)) for share in (0.1, 0.25, 0.6))
    options = peers.FASTEST_PCA | {"mask_center_px": int(case.lambda_over_d)}
    return {f"{k} modes": peers.vip_pca(case, k, **options) / case.psf.max() for k in counts}


def limits(name: str, cache: Path) -> np.ndarray:
    """The PCA's limits for a case, which owe nothing to exosnap's reduction."""
    path = cache / "limits" / f"{name}.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, measure(lambda _: _pca, cases.load(name)).limits)
    return np.loadtxt(path)


def sequence(name: str, draw: int, cache: Path) -> Observation:
    """Each draw has new planets and, if it is simulated, new noise. Odd draws turn backwards."""
    empty = cases.load(name, draw)
    empty = replace(empty, angles=empty.angles * (-1) ** draw, planets=())
    rng = np.random.default_rng([cases.NAMES.index(name), draw])
    log_limits = np.log(limits(name, cache))
    planets = []
    for place in _places(rng):
        limit = np.interp(abs(place), SEPARATIONS, log_limits)
        contrast = np.exp(limit + rng.uniform(*np.log(CONTRASTS)))
        angle = np.angle(place, deg=True) % 360
        planets.append(Planet(abs(place) * empty.lambda_over_d, angle, contrast))
    return inject(empty, planets)


def _places(rng: np.random.Generator) -> list[complex]:
    """Uniform in separation and in angle. A place too near to another is drawn again."""
    places: list[complex] = []
    while len(places) < COUNT:
        place = rng.uniform(NEAREST, FARTHEST) * np.exp(2j * np.pi * rng.random())
        if all(abs(place - other) >= APART for other in places):
            places.append(place)
    return places

"""The sequences of the blind test, and the planets that are hidden in them."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import cases
import peers
from blind_field import cached, prepared
from exosnap.simulate import Observation, Planet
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
    path = cache / "frames" / f"{name}-{draw}.npz"
    frames = cached(lambda case: {"frames": injected(case, planets).frames}, empty, path)["frames"]
    return replace(empty, frames=frames, planets=tuple(planets))


def injected(case: Observation, planets: list[Planet]) -> Observation:
    """VIP draws the planets. They follow the star's flux, and smear where the times are known."""
    from vip_hci.fm import cube_inject_companions

    count, height, width = case.frames.shape
    half, moments = max(height, width), _moments(case)
    light = np.zeros((count, 2 * half + 1, 2 * half + 1))
    flux = np.ones(count) if case.flux is None else case.flux
    for planet, angles in product(planets, moments):
        place = {"rad_dists": planet.separation, "theta": planet.pa_deg + 90}
        level = planet.contrast * flux / len(moments)
        light = cube_inject_companions(light, case.psf, angles, level, **place, copy_array=False)
    x, y = half - np.array(case.center, dtype=int)
    frames = case.frames + light[:, y : y + height, x : x + width]
    return replace(case, frames=frames, planets=tuple(planets))


def _moments(case: Observation) -> list[np.ndarray]:
    """The angles in the middle of each third of the exposures."""
    if case.exposure is None:
        return [case.angles]
    turn = np.gradient(np.unwrap(case.angles, period=360), case.times) * case.exposure
    return [case.angles + part * turn for part in (-1 / 3, 0, 1 / 3)]


def _places(rng: np.random.Generator) -> list[complex]:
    """Uniform in separation and in angle. A place too near to another is drawn again."""
    places: list[complex] = []
    while len(places) < COUNT:
        place = rng.uniform(NEAREST, FARTHEST) * np.exp(2j * np.pi * rng.random())
        if all(abs(place - other) >= APART for other in places):
            places.append(place)
    return places

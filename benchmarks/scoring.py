"""Measuring depth from final images alone, by injecting planets into the frames."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from exosnap.simulate import Observation, Planet, inject

SEPARATIONS = np.array([1.5, 2.0, 2.7, 3.5, 4.5, 6.0, 8.0])  # lambda/D
VISITS = 4  # planets at each separation, for each direction of rotation
GROUPS = 3  # planets in one injection are this many separations apart

#: From a sequence to named North-up images, each with the star on its middle pixel.
Reducer = Callable[[Observation], dict[str, np.ndarray]]


@dataclass(frozen=True)
class Depth:
    """A method's best image: its name, and its 5-sigma limit and throughput by separation."""

    choice: str
    limits: np.ndarray
    throughput: np.ndarray

    @property
    def mean(self) -> float:
        return float(np.exp(np.log(self.limits).mean()))


def views(images: dict[str, np.ndarray], scale: float) -> dict[tuple[str, str], np.ndarray]:
    """Each image as it is and filtered, so that no method wins by smoothing alone."""
    views = {}
    for name, image in images.items():
        image = np.nan_to_num(image)
        narrow, wide = (ndimage.gaussian_filter(image, width * scale) for width in (0.35, 0.6))
        views |= {(name, "plain"): image, (name, "smoothed"): narrow}
        views[name, "band-passed"] = narrow - wide
    return views


def read(image: np.ndarray, radius: np.ndarray, pa_deg: np.ndarray) -> np.ndarray:
    turn = np.radians(pa_deg)
    places = np.array([radius * np.cos(turn), -radius * np.sin(turn)]) + len(image) // 2
    return ndimage.map_coordinates(image, places)


def _noise(image: np.ndarray, scale: float) -> np.ndarray:
    """The scatter round three close annuli at each separation."""
    radii = scale * (SEPARATIONS[:, None, None] + np.array([-0.15, 0, 0.15])[:, None])
    return np.sqrt(read(image, radii, np.arange(0.0, 360, 2)).var(axis=2).mean(axis=1))


def _responses(
    reduce: Reducer,
    case: Observation,
    empty: dict,
    contrast: np.ndarray,
    starts: np.ndarray,
    groups: int,
) -> dict:
    """Each view's median response to planets of these contrasts, over the starting angles."""
    scale = case.lambda_over_d
    response = {key: np.zeros((len(starts), len(SEPARATIONS))) for key in empty}
    for visit, start in enumerate(starts):
        for group in range(groups):
            at = np.arange(group, len(SEPARATIONS), groups)
            radii, angles = scale * SEPARATIONS[at], start + 160.0 * np.arange(len(at))
            planted = inject(case, map(Planet, radii, angles, contrast[at]))
            for key, image in views(reduce(planted), scale).items():
                change = read(image - empty[key], radii, angles)
                response[key][visit, at] = change / contrast[at]
    return {key: np.median(each, axis=0) for key, each in response.items()}


def _draw(
    reduce: Reducer, case: Observation, rng: np.random.Generator, snr: float, groups: int
) -> dict:
    """Each view's noise, and its response to planets at about `snr` in the best of them."""
    empty = views(reduce(case), case.lambda_over_d)
    noise = {key: _noise(image, case.lambda_over_d) for key, image in empty.items()}
    starts = rng.uniform(0, 360) + np.arange(VISITS + 1) * 107.0
    guess = 5 * np.median([each for key, each in noise.items() if key[1] == "plain"], axis=0)
    rough = _responses(reduce, case, empty, guess, starts[:1], groups)
    sigma = min((noise[key] / np.maximum(rough[key], 1e-3) for key in empty), key=np.prod)
    response = _responses(reduce, case, empty, snr * sigma, starts[1:], groups)
    return {key: (noise[key], response[key]) for key in empty}


def measure(
    prepare: Callable[[Observation], Reducer],
    case: Observation,
    seed: int = 0,
    snr: float = 5.0,
    groups: int = GROUPS,
) -> Depth:
    """Score a method, which `prepare` tunes, with the true angles and with them reversed."""
    rng = np.random.default_rng(seed)
    directions = (case, replace(case, angles=-case.angles))
    draws = [_draw(prepare(direction), direction, rng, snr, groups) for direction in directions]
    found = []
    for name, view in draws[0]:
        noise, response = np.swapaxes([draw[name, view] for draw in draws], 0, 1)
        limits = np.exp(np.log(5 * noise / np.maximum(response, 1e-9) + 1e-30).mean(axis=0))
        throughput = np.mean([draw[name, "plain"][1] for draw in draws], axis=0)
        found.append(Depth(f"{name}, {view}", limits, throughput))
    return min(found, key=lambda depth: depth.mean)

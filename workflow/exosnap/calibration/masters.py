"""Master darks, flats and skies. A bad pixel is NaN in them, and so in all that they correct."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from exosnap.calibration.detector import Exposures
from exosnap.calibration.tasks import MasterTask
from exosnap.core.errors import InputError

AT_ONCE = 16  # files that are held and compared with each other
SKIES = 6  # the most images in a master sky
HOT = 10.0  # sigma above its neighbours in a dark
DEAD = 0.35  # departure from its neighbours in a flat, as a fraction
DIM = 0.2  # of the flat's median: less than this is behind a stop

Master = tuple[np.ndarray, dict[str, Any]]


def make_master(task: MasterTask) -> Master:
    """The master's (channel, y, x) image, or for the sky several of them, and its description."""
    darks = task.darks or (None,) * len(task.files)
    read = replace(task.read, saturation=None) if task.kind == "dark" else task.read
    files = [Exposures(p, read, dark, task.flat) for p, dark in zip(task.files, darks, strict=True)]
    if task.kind == "dark":
        image, about = _dark(files), {"per_coadd": bool(files[0].facts.detector.integration_s)}
    elif task.kind == "flat":
        image, about = _flat(files, all(darks), str(task.files[0])), {}
    else:
        groups = np.array_split(np.arange(len(files)), np.clip(len(files) // 3, 1, SKIES))
        image, about = np.array([_combined([files[k] for k in g], rate=True) for g in groups]), {}
    return image, about | {"files": [str(path) for path in task.files]}


def _combined(files: list[Exposures], rate: bool = False) -> np.ndarray:
    """The clipped mean of one coadd, or of one second."""

    def each(part: Iterable[Exposures]) -> list[np.ndarray]:
        return [f.mean() / f.facts.detector.summed / (_seconds(f) if rate else 1) for f in part]

    parts = [files[start : start + AT_ONCE] for start in range(0, len(files), AT_ONCE)]
    total = sum(_clipped_mean(each(part)) * len(part) for part in parts)
    return np.asarray(total / len(files), dtype=np.float32)


def _seconds(file: Exposures) -> float:
    return file.facts.detector.integration_s or 1.0


def _clipped_mean(images: list[np.ndarray]) -> np.ndarray:
    """Cosmic rays are clipped against the scatter of all pixels, since one has too few values.

    The images are changed.
    """
    if len(images) < 3:
        return np.mean(images, axis=0)
    levels = np.array([np.nanmedian(image[..., ::4, ::4]) for image in images])
    light = reduce(np.minimum, map(np.abs, images))
    for image, level in zip(images, levels, strict=True):
        image -= level
    middle = _median(images)
    sample = np.array([image[..., ::4, ::4] for image in images]) - middle[..., ::4, ::4]
    limit = 4 * np.nanquantile(np.abs(sample), 0.9) + 0.05 * light
    total, count = np.zeros_like(middle), np.zeros(middle.shape, dtype=np.uint8)
    for image in images:
        good = np.abs(image - middle) <= limit
        total += np.where(good, image, 0)
        count += good
    mean = np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
    return mean + levels.mean()


def _median(images: list[np.ndarray]) -> np.ndarray:
    """Of each pixel; NaN where any is. For a few images this is far quicker than np.median."""
    count, rest = len(images), [image.copy() for image in images]
    spare = np.empty_like(rest[0])
    for last in range(count - 1, (count - 1) // 2 - 1, -1):  # the greatest left goes to `last`
        for k in range(last):
            np.minimum(rest[k], rest[last], out=spare)
            np.maximum(rest[k], rest[last], out=rest[last])
            rest[k], spare = spare, rest[k]
    return (rest[(count - 1) // 2] + rest[count // 2]) / 2


def _neighbours(image: np.ndarray) -> np.ndarray:
    """The median of five pixels along x, and then of five of those along y."""
    filled = np.where(np.isnan(image), np.nanmedian(image[..., ::4, ::4]), image)
    padded, (ny, nx) = np.pad(filled, ((0, 0), (2, 2), (2, 2)), "symmetric"), image.shape[1:]
    across = _median([padded[..., k : k + nx] for k in range(5)])
    return _median([across[:, k : k + ny] for k in range(5)])


def _dark(files: list[Exposures]) -> np.ndarray:
    dark = _combined(files)
    excess = np.abs(dark - _neighbours(dark))
    scatter = np.nanquantile(excess[..., ::2, ::2], 0.9) / 1.645
    return np.where(excess > HOT * scatter, np.nan, dark) if scatter > 0 else dark


def _flat(files: list[Exposures], dark_subtracted: bool, name: str) -> np.ndarray:
    flat = _light(files, dark_subtracted)
    level = np.array([_lit_level(each) for each in np.nan_to_num(flat)])
    if not (level > 0).all() or np.isnan(flat).mean() > 0.5:
        raise InputError(f"the flats, from {name} on, are dark or saturated. Give others, or none.")
    flat /= level[:, None, None]
    around = _neighbours(flat)
    return np.where((np.abs(flat - around) > DEAD * around) | (around < DIM), np.nan, flat)


def _lit_level(image: np.ndarray) -> float:
    top = np.nanquantile(image, 0.9)
    return np.nanmedian(image[image > DIM * top]) if top > 0 else 0


def _light(files: list[Exposures], dark_subtracted: bool) -> np.ndarray:
    """The flat's light alone: less the frames with the lamp off, or else the shortest ones."""
    lit = [file for file in files if file.facts.detector.lamp]
    unlit = [file for file in files if not file.facts.detector.lamp]
    if lit and unlit and {_seconds(file) for file in lit} == {_seconds(file) for file in unlit}:
        return _combined(lit, rate=True) - _combined(unlit, rate=True)
    by_length = defaultdict(list)
    for file in lit or files:
        by_length[_seconds(file)].append(file)
    if dark_subtracted or len(by_length) == 1:
        return _combined(lit or files, rate=True)
    return _combined(by_length[max(by_length)]) - _combined(by_length[min(by_length)])

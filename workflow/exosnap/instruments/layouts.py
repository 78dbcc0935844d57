"""How frames and channels lie in a file, and reading them one frame at a time."""

from collections.abc import Iterable

import numpy as np

from exosnap.instruments.facts import Facts, Layout
from exosnap.instruments.header import Header
from exosnap.io.images import FitsFile, axes

MIN_SIZE = 5  # px


def plain_layout(header: Header, channels: int = 1) -> Layout:
    """The layout of (y, x) or (frame, y, x), or with channels of (channel, [frame,] y, x)."""
    shape = header.shape
    if len(shape) < 2 or min(shape[-2:]) < MIN_SIZE:
        raise header.refusal(
            f"has shape {shape}, which is no image. Check that it is the right file."
        )
    leading, size = shape[:-2], (shape[-2], shape[-1])
    if channels == 1 and len(leading) <= 1:
        return Layout(leading[0] if leading else 1, 1, size)
    if len(leading) in (1, 2) and leading[0] == channels:
        return Layout(leading[1] if leading[1:] else 1, channels, size, "spectral")
    remedy = "Give 'wavelengths', one for each channel."
    if channels > 1 and channels in leading[1:]:
        remedy = "It may be transposed: swap its first two axes."
    raise header.refusal(
        f"has shape {shape}, but there are {channels} wavelength(s), and the axes must be "
        f"(wavelength, time, y, x) or (time, y, x). {remedy}"
    )


def are_frames(layouts: Iterable[Layout]) -> np.ndarray:
    """For each plane of some files in turn, whether it is a frame, and not the mean of a cube."""
    return np.concatenate([[True] * e.frames + [False] * e.ends_in_mean for e in layouts])


def read_frame(file: FitsFile, hdu: object, facts: Facts, index: int) -> np.ndarray:
    """One frame as float32 (channel, y, x), with NaN where it is flagged or infinite."""
    layout = facts.layout
    if layout.packing == "ramp":
        reads = file.pixels(hdu).reshape(-1, *layout.size)
        return _ramp(reads, facts.detector.saturation or np.inf)[None]
    frame = _planes(file, hdu, layout, index).astype(np.float32, copy=False)
    flags = file.named("DQ") if layout.bad_bits else None
    if flags is not None and axes(flags) == axes(hdu):
        bits = np.nan_to_num(_planes(file, flags, layout, index)).astype(np.int64)
        frame[bits & layout.bad_bits > 0] = np.nan
    frame[np.isinf(frame)] = np.nan
    return frame


def _planes(file: FitsFile, hdu: object, layout: Layout, index: int) -> np.ndarray:
    time = (index,) if layout.frames > 1 or layout.ends_in_mean else ()
    if layout.packing == "spectral" and time:
        return np.array([file.pixels(hdu, (k, index)) for k in range(layout.channels)])
    return to_channels(file.pixels(hdu, time), layout)


def to_channels(image: np.ndarray, layout: Layout) -> np.ndarray:
    """An image of the whole detector as (channel, y, x)."""
    if layout.packing == "halves":
        return np.array(np.split(image, 2, axis=-1))
    return image.reshape(-1, *image.shape[-2:])


def _ramp(reads: np.ndarray, saturation: float) -> np.ndarray:
    """The counts from the first read to the last, by a line through the unsaturated reads."""
    good = np.logical_and.accumulate(reads < saturation, axis=0)
    count = good.sum(axis=0)
    sums = sum(
        (k - (count - 1) / 2) * np.where(use, read, 0)
        for k, (read, use) in enumerate(zip(reads, good, strict=True))
    )
    spread = count * (count**2 - 1) / 12
    slope = np.divide(sums, spread, out=np.full(count.shape, np.nan), where=count > 1)
    return (slope * (len(reads) - 1)).astype(np.float32)

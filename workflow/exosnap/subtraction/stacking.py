"""From batches to the final image."""

import numpy as np
from scipy import ndimage

from exosnap.core.geometry import offsets
from exosnap.core.statistics import radial_noise, smooth_log
from exosnap.model.result import Result
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.engines.base import Batches, RunOptions
from exosnap.subtraction.running import combine, optimize
from exosnap.subtraction.settings import Settings
from exosnap.subtraction.throughput import throughput_notes

#: The backwards image warns of a wrong sign if its best SNR is above both this ...
_SUSPECT_SNR = 7.0
#: ... and this many times the best in the forward image.
_SUSPECT_RATIO = 1.5

_TWIN_NOTE = (
    "mirror is on, so each source has a twin, positive or negative, on the far side of the star. "
    "Reduce without it to see which side a source is on."
)


_STILL_NOTE = (
    "A planet does not move in these frames, and there are too few references to hold any out. "
    "So the settings were tuned on the target itself, and the backwards image is NaN."
)


def stack(
    grid: Grid,
    settings: Settings,
    forward: Batches,
    backwards: Batches,
    workers: int = 1,
    check: bool = True,
) -> Result:
    """The final image, with its planet-free twin and what a reader should know of them.

    To `check` is to inject a few planets, and give a note if they do not come back.
    """
    image_plane = ImagePlane.of(grid, settings.low_pass)
    bagged, notes = combine(grid, settings, [forward, backwards], backwards), [*grid.notes]
    if grid.reversible:
        notes += sign_notes(bagged, grid.lambda_over_d / image_plane.stride)
    elif (planet_free := grid.planet_free()) is grid:
        bagged[1], notes = np.nan, [*notes, _STILL_NOTE]
    else:
        held_out = optimize(planet_free, settings, (True,), RunOptions(workers=workers))
        bagged[1] = combine(planet_free, settings, held_out, held_out[0])[0]
    image, reverse = (image_plane.to_pixels(each) for each in bagged)
    notes += _gap_notes(bagged[0], image_plane)
    notes += throughput_notes(grid, settings, bagged[0], workers) if check else []
    notes += [_TWIN_NOTE] * settings.mirror
    middle = float(len(image) // 2)
    sizes = (grid.fwhm, grid.lambda_over_d)
    return Result(
        image, (middle, middle), reverse, *sizes, grid.calibrated, (*notes,), grid.least_noise()
    )


def final_image(grid: Grid, settings: Settings, batches: Batches, backwards: Batches) -> np.ndarray:
    """The image alone, at the frames' pixel scale."""
    image_plane = ImagePlane.of(grid, settings.low_pass)
    return image_plane.to_pixels(combine(grid, settings, [batches], backwards)[0])


def _gap_notes(image: np.ndarray, image_plane: ImagePlane) -> list[str]:
    field = image_plane.within(image_plane.points)
    gaps = np.abs(image_plane.points)[np.isnan(image) & field]
    inner = gaps[gaps < 0.9 * image_plane.outer]
    if len(inner) == 0:
        return []
    return [
        f"{len(gaps) / field.sum():.1%} of the field, from {gaps.min():.0f} "
        f"to {gaps.max():.0f} px, is NaN: the frames have no data there, or no planet light "
        "survives (too little rotation, or a coronagraph that transmits none)."
    ]


def sign_notes(pair: np.ndarray, lambda_over_d: float) -> list[str]:
    """From star-centred forward and backwards images, with lambda/D in their own pixels."""
    images, middle = pair.reshape(2, -1), pair.shape[-1] // 2
    radius = np.abs(offsets(pair.shape, (middle, middle))).ravel() / lambda_over_d
    radii, noise = radial_noise(images, radius)
    noise = np.fmin(*smooth_log(noise, sigma=1.0)) if np.isfinite(noise).any() else radii + np.inf
    snr = np.nan_to_num(images / np.interp(radius, radii, noise)).reshape(pair.shape)
    forward, backwards = ndimage.median_filter(snr, (1, 2, 2)).max(axis=(1, 2))
    if backwards < max(_SUSPECT_SNR, _SUSPECT_RATIO * forward):
        return []
    return [
        f"A source is much stronger with the angles reversed (SNR {backwards:.0f}, against "
        f"{forward:.0f}). Check their sign: each turns its frame counter-clockwise to North up."
    ]

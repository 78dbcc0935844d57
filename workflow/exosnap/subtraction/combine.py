"""From batches to the final image."""

import numpy as np
from scipy import ndimage

from exosnap.core.statistics import STATISTICS, radial_noise, weighted_mean
from exosnap.model.result import Result
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.batches import Batches, RunOptions, annuli_to_image, on_annuli, optimize
from exosnap.subtraction.settings import Settings
from exosnap.subtraction.throughput import throughput_notes

_BLOCK = 2**22  # values stacked at a time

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
    bagged, notes = _stacked(grid, settings, [forward, backwards], backwards), [*grid.notes]
    radius = np.abs(image_plane.points).ravel() / grid.lambda_over_d
    if grid.reversible:
        notes += _sign_notes(bagged, radius)
    elif (planet_free := grid.planet_free()) is grid:
        bagged[1], notes = np.nan, [*notes, _STILL_NOTE]
    else:
        held_out = optimize(planet_free, settings, (True,), RunOptions(workers=workers))
        bagged[1] = _stacked(planet_free, settings, held_out, held_out[0])[0]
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
    return image_plane.to_pixels(_stacked(grid, settings, [batches], backwards)[0])


def _stacked(grid: Grid, settings: Settings, sets: list[Batches], backwards: Batches) -> np.ndarray:
    """Combine each member's batches by their contrast in the backwards images; average the bag."""
    image_plane, members = ImagePlane.of(grid, settings.low_pass), []
    radius = np.abs(image_plane.points).ravel() / grid.lambda_over_d
    for member in np.unique(sets[0].member):
        own = [each.images[each.member == member] for each in sets]
        if on_annuli(grid, settings.method):
            first = int(sets[0].index.min())
            members.append(
                [annuli_to_image(grid, image_plane, first, each).ravel() for each in own]
            )
            continue
        weights = _Weights(
            backwards.images[backwards.member == member].reshape(-1, radius.size), radius
        )
        members.append(
            [weights.combine(each.reshape(-1, radius.size), settings.stack) for each in own]
        )
    return weighted_mean(np.array(members), np.ones(1)).reshape(
        len(sets), *image_plane.points.shape
    )


def _smooth_log(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth rows in the logarithm. A gap takes the nearest values."""
    known = values > 0
    distance = np.subtract.outer(*[np.arange(values.shape[1])] * 2) / sigma
    kernel = np.exp(-0.5 * distance**2) + 1e-6 / (1 + distance**4)
    total = known @ kernel
    logs = np.log(np.where(known, values, 1.0)) @ kernel
    return np.exp(np.divide(logs, total, out=np.zeros_like(logs), where=total > 0))


class _Weights:
    """Each batch's inverse variance, relative to the others', as a smooth function of radius."""

    def __init__(self, images: np.ndarray, radius: np.ndarray) -> None:
        radii, noise = radial_noise(images, radius)
        logs = np.log(np.where(noise > 0, noise, np.nan))
        relative = np.exp(logs - weighted_mean(logs, np.ones(1)))
        self._profiles = _smooth_log(relative, sigma=2.0) ** -2.0
        self._place = np.interp(radius, radii, np.arange(len(radii)))

    def combine(self, images: np.ndarray, statistic: str) -> np.ndarray:
        combined = np.full(images.shape[1], np.nan)
        pixels = np.flatnonzero(np.isfinite(images).any(axis=0))
        for block in np.array_split(pixels, 1 + len(pixels) * len(images) // _BLOCK):
            low = np.minimum(self._place[block].astype(int), self._profiles.shape[1] - 2)
            share = self._place[block] - low
            weights = self._profiles[:, low] * (1 - share) + self._profiles[:, low + 1] * share
            combined[block] = STATISTICS[statistic](images[:, block], weights)
        return combined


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


def _sign_notes(pair: np.ndarray, radius: np.ndarray) -> list[str]:
    images = pair.reshape(2, -1)
    radii, noise = radial_noise(images, radius)
    noise = np.fmin(*_smooth_log(noise, sigma=1.0)) if np.isfinite(noise).any() else radii + np.inf
    snr = np.nan_to_num(images / np.interp(radius, radii, noise)).reshape(pair.shape)
    forward, backwards = ndimage.median_filter(snr, (1, 2, 2)).max(axis=(1, 2))
    if backwards < max(_SUSPECT_SNR, _SUSPECT_RATIO * forward):
        return []
    return [
        f"A source is much stronger with the angles reversed (SNR {backwards:.0f}, against "
        f"{forward:.0f}). Check their sign: each turns its frame counter-clockwise to North up."
    ]

"""Calibrating one file, a frame at a time, and cutting cutouts round its star."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from exosnap.calibration import spots as satellite
from exosnap.calibration.cosmic_rays import blank_cosmic_rays
from exosnap.calibration.cutouts import Cutouts
from exosnap.calibration.cutouts_file import Calibrated, FileInfo
from exosnap.calibration.detector import Exposures, bad_pixel_mask, on_frame, read_master
from exosnap.calibration.sky import level_strips, nod_skies, subtract_sky
from exosnap.calibration.stars import bright_places, choose_star, looks_subtracted
from exosnap.calibration.tasks import FileTask
from exosnap.core.errors import InputError, located
from exosnap.core.geometry import cut_out
from exosnap.preprocessing.hot_pixels import blank_hot_pixels
from exosnap.preprocessing.padding import blank_padding

LOST = complex(np.nan, np.nan)


def calibrate(task: FileTask) -> Calibrated:
    """The file's cutouts, with NaN for every saturated, bad or hot pixel. Nothing is resampled."""
    with located(str(task.file), unless_named=True):
        return _Calibrator(task).run()


class _Calibrator:
    def __init__(self, task: FileTask) -> None:
        self._task, self._spec = task, task.calibration
        self._file = Exposures(task.file, task.read, task.dark, task.flat)
        facts = self._file.facts
        self._facts = facts = replace(facts, role=task.role, optics=task.optics or facts.optics)
        self._cutouts = Cutouts.of(facts, self._spec)
        self._scales = facts.optics.lambda_over_d
        self._mask_radius = 0.0 if task.role == "psf" else facts.optics.mask_radius_px
        self._bad = bad_pixel_mask(self._spec.bad_pixels, facts) if self._spec.bad_pixels else None
        self._nods = [self._nod(path) for path in task.nods]
        layout, microns = facts.layout, np.array(facts.optics.wavelengths_um)
        self._skies = np.zeros((0, layout.channels, *layout.size), dtype=np.float32)
        if task.sky is not None:
            counts = np.float32((facts.detector.integration_s or 1) * facts.detector.summed)
            self._skies = np.array([on_frame(s, layout) for s in read_master(task.sky)[0]])
            self._skies *= counts
        has_spots = facts.star.spots and task.role != "psf"
        self._listed = satellite.listed_spots(facts.star.spots, microns) if has_spots else None

    def _nod(self, path: Path) -> np.ndarray:
        file = Exposures(path, self._task.read, self._task.dark, self._task.flat)
        share = self._facts.detector.summed / file.facts.detector.summed
        return np.asarray(sum(iter(file)) * np.float32(share / file.facts.layout.frames))

    def run(self) -> Calibrated:
        channels, count = self._cutouts.channels, self._facts.layout.frames
        stars = np.full((len(channels), count), LOST)
        spots = np.full((len(channels), count, 4), LOST)
        saturated = np.zeros(stars.shape, dtype=int)
        frames, corners, stamps = None, np.zeros_like(stars), []
        half, radius = 0, 0.0
        for index, frame in enumerate(self._file):
            if self._bad is not None:
                frame[np.broadcast_to(self._bad, frame.shape) & np.isfinite(frame)] = np.nan
            found = [self._channel(frame[channel], channel) for channel in channels]
            if frames is None:
                radius = self._cutouts.outer_radius(found[0][1])
                half = self._cutouts.half_width(radius, count)
                frames = np.empty((*stars.shape, 2 * half + 1, 2 * half + 1), dtype=np.float32)
            for k, (image, star, four) in enumerate(found):
                middle = self._cutouts.middle if np.isnan(star) else star
                cut, inside = cut_out(image, (middle.real, middle.imag), half)
                corners[k, index] = np.round(middle - complex(*inside))
                if (full := np.isinf(cut)).any():
                    saturated[k, index], cut[full] = np.count_nonzero(full), np.nan
                frames[k, index] = cut
                stars[k, index], spots[k, index] = star, four
            if self._listed is not None:
                stamps.append(self._stamps([image for image, *_ in found], spots[:, index]))
        assert frames is not None
        hot, fixed = self._clean(frames), self._cutouts.fixed is not None
        about = FileInfo(str(self._task.file), self._facts, channels, radius, fixed, hot)
        return Calibrated(frames, corners, stars, spots, saturated, np.array(stamps), about)

    def _channel(self, image: np.ndarray, channel: int) -> tuple[np.ndarray, complex, np.ndarray]:
        """The image without its sky, the star's place in it, and the spots' if it has any."""
        facts, scale, spots = self._facts, float(self._scales[channel]), np.full(4, LOST)
        skies = self._skies[:, channel]
        if self._nods:
            skies = nod_skies(image, [nod[channel] for nod in self._nods], scale)
        if self._listed is not None:
            spots = self._listed[channel]
        star = self._cutouts.fixed
        if star is None and self._listed is not None:
            star = complex(spots.mean())
        if star is None:
            star = self._search(image - skies.mean(axis=0) if len(skies) else image, channel)
        if facts.detector.raw:
            away = self._cutouts.middle if np.isnan(star) else star
            image = subtract_sky(image, skies, away, self._spec.sky_method == "fit")
            if facts.detector.strip_px:
                image = level_strips(image, facts.detector.strip_px, away)
        elif facts.instrument != "generic" and self._task.role != "psf":
            self._refuse_subtracted(image, scale)
        if facts.star.waffle_deg is not None and not np.isnan(star):
            spots = satellite.find_waffle(image, star, facts.star.waffle_deg, scale)
            star = star if np.isnan(spots).any() else satellite.crossing(spots)
        return image, star, spots

    def _search(self, image: np.ndarray, channel: int) -> complex:
        hints = self._facts.star.near
        hint = self._spec.center or (hints[channel] if hints else None)
        near = complex(*hint) if hint else None
        places = bright_places(image, float(self._scales[channel]), self._mask_radius)
        star = choose_star(places, self._spec.star, near)
        return LOST if star is None else star

    def _refuse_subtracted(self, image: np.ndarray, scale: float) -> None:
        for place in bright_places(np.abs(image), scale, 4 * scale)[:1]:
            if looks_subtracted(image, place, scale):
                raise InputError(
                    "it looks PSF-subtracted already: the light round its star is as negative as "
                    "it is positive. 'skip' it; or if it is only filtered, write instrument: "
                    "generic."
                )

    def _stamps(self, images: list[np.ndarray], spots: np.ndarray) -> list[np.ndarray]:
        half = int(np.ceil(satellite.STAMP_RADIUS * self._scales.max()))
        channels = zip(images, spots, self._cutouts.scales.tolist(), strict=True)
        return [satellite.spot_stamp(image, four, scale, half) for image, four, scale in channels]

    def _clean(self, frames: np.ndarray) -> int | None:
        raw = self._facts.detector.raw
        if self._task.role != "psf":
            for series in frames:
                blank_padding(series, raw)
        if not self._spec.flag_hot_pixels or (self._task.role == "psf" and not raw):
            return None
        count = 0
        for series, scale in zip(frames, self._cutouts.scales.tolist(), strict=True):
            count += blank_hot_pixels(series, scale)
            if raw:
                count += sum(blank_cosmic_rays(each, scale) for each in series)
        return count

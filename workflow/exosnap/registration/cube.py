"""From calibrated files to one registered cube, and a table of what became of each frame."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.calibration.cutouts import kept_half_width
from exosnap.calibration.cutouts_file import Calibrated, frames_of
from exosnap.calibration.detector import detector_map
from exosnap.core.errors import InputError
from exosnap.core.geometry import cut_out
from exosnap.core.parallel import run_tasks
from exosnap.core.statistics import weighted_mean
from exosnap.instruments.facts import Facts
from exosnap.instruments.layouts import are_frames
from exosnap.io.cubes import writing_cube
from exosnap.model import checks
from exosnap.registration.alignment import Measures, measure
from exosnap.registration.centering import BY_SYMMETRY
from exosnap.registration.choices import RegistrationSpec
from exosnap.registration.cube_file import CubeInfo, Labels
from exosnap.registration.resample import Dewarp, shifted
from exosnap.registration.schedule import mid_exposure, read_schedule
from exosnap.registration.selection import binned_arc, bins, masked, reasons_to_drop

MAX_DISTORTION = 10.0  # px


def distortion_map(paths: tuple[Path, ...], facts: Facts) -> np.ndarray | None:
    """The user's two maps, as dx + i dy."""
    if not paths:
        return None
    x, y = (detector_map(path, facts)[0] for path in paths)
    if not np.abs(x + 1j * y).max() <= MAX_DISTORTION:
        raise InputError(
            f"{paths[0]} and {paths[1]} must hold finite shifts in pixels, of up to "
            f"{MAX_DISTORTION:g}. Give shifts, and not places."
        )
    return x + 1j * y


class Registration:
    """Measures the frames when it is made, unless given `measures`. `center` is the user's."""

    def __init__(
        self,
        files: list[Calibrated],
        spec: RegistrationSpec,
        center: tuple[float, float] | None = None,
        workers: int = 1,
        measures: Measures | None = None,
    ) -> None:
        self._spec, self._workers, self._first = spec, workers, files[0]
        self._facts = facts = files[0].about.facts
        science, references, centers = (
            [file for file in files if file.about.facts.role == role]
            for role in ("science", "reference", "center")
        )
        self._science, self._target = science, len(frames_of(science))
        self._frames = frames_of(science + references)
        headers = {Path(file.about.source): file.about.facts for file in science}
        self._schedule = read_schedule(headers, spec.schedule)
        given = None if center is None else complex(*center)
        self._measures = measures or measure(
            self._frames, self._target, frames_of(centers), given, workers
        )
        closed = np.array([file.about.facts.star.loop_closed for file, _ in self._frames])
        unscreened = facts.detector.raw or bool(facts.star.spots)
        judge = unscreened if spec.select is None else spec.select
        # Frames are numbered as the planes lie in the files, so a cube's mean takes a number too.
        layouts = (file.about.facts.layout for file in science + references)
        self._numbers = np.flatnonzero(are_frames(layouts))
        listed = np.flatnonzero(np.isin(self._numbers, spec.drop_frames))
        rules = replace(spec, drop_frames=tuple(listed.tolist()))
        self._reasons = reasons_to_drop(self._measures, closed, self._target, rules, judge)
        self._dewarp = Dewarp.of(facts.optics, distortion_map(spec.distortion, facts))
        self.bins = self._grouped()

    def _grouped(self) -> list[np.ndarray]:
        kept = np.array([k for k in self._schedule.order if not self._reasons[k]], dtype=int)
        if not len(kept):
            raise InputError(f"no frame is left. {self._dropped_note()} Try select: false.")
        others = [k for k in range(self._target, len(self._frames)) if not self._reasons[k]]
        by_file = [list(run) for _, run in groupby(others, lambda k: id(self._frames[k][0]))]
        size = self._spec.bin
        references = [np.array(r[k : k + size]) for r in by_file for k in range(0, len(r), size)]
        return bins(kept, self._schedule.angles, size) + references

    @property
    def _flux(self) -> np.ndarray:
        """The star's in each of the target's frames, as the forward model is to take it."""
        if self._schedule.flux is not None:
            return self._schedule.flux
        flux = np.fmax(self._measures.flux[: self._target], 1e-3)
        return flux if self._measures.shows_star else np.ones(self._target)

    def table(self) -> dict[str, Any]:
        """The columns of frames.csv, which has the frames in the order of the files."""
        planes = {k: plane for plane, run in enumerate(self.bins) for k in run.tolist()}
        mjd = np.concatenate([mid_exposure(f.about.facts) for f, k in self._frames if k == 0])
        no_angles = [np.nan] * (len(self._frames) - self._target)  # of reference stars
        return {
            "frame": self._numbers,
            "file": [file.about.source for file, _ in self._frames],
            "index_in_file": [index for _, index in self._frames],
            "role": [file.about.facts.role for file, _ in self._frames],
            "mjd": np.char.mod("%.7f", mjd),
            "angle_deg": np.append(self._schedule.angles, no_angles),
            "smear_deg": np.append(self._schedule.smear, no_angles),
            "x": np.char.mod("%.3f", self._measures.seen.real),
            "y": np.char.mod("%.3f", self._measures.seen.imag),
            "flux": self._measures.flux,
            "residual": self._measures.residual,
            "saturated_pixels": [int(file.saturated[:, k].sum()) for file, k in self._frames],
            "plane": [planes.get(k) for k in range(len(self._frames))],
            "dropped": self._reasons,
        }

    def write(self, path: Path, notes: tuple[str, ...] = ()) -> CubeInfo:
        """Resample and bin the frames, straight into the file."""
        scales, about = self._first.scales, self._about(notes)
        half = kept_half_width(about.outer_radius, scales, self._facts.layout.size)
        checks.check_volume(len(scales) * len(self.bins), half)
        shape = (len(scales), len(self.bins), 2 * half + 1, 2 * half + 1)
        center = (float(half), float(half))
        if not self.resampled:
            star = self._measures.stars[0, self.bins[0][0]]
            center = cut_out(np.zeros((1, 1)), (star.real, star.imag), half)[1]
        about, places = replace(about, center=center), list(np.ndindex(shape[:2]))
        with writing_cube(path, shape, about.labels.simulated) as writer:
            run_tasks(
                lambda at: writer.put(at, self.plane(at[0], at[1], half)), places, self._workers
            )
            writer.finish(about, self._arcs())
        return about

    @cached_property
    def resampled(self) -> bool:
        """Whether the frames need more than cutting out."""
        stars = self._measures.stars[:, np.concatenate(self.bins)]
        return not (self._dewarp.is_plain and (stars == stars.flat[0]).all())

    @cached_property
    def _response(self) -> np.ndarray | None:
        """The commonest exposure, to which every frame is scaled."""
        known = [tuple(f.response.tolist()) for f in self._science if f.response is not None]
        return np.array(Counter(known).most_common(1)[0][0]) if known else None

    def plane(self, channel: int, number: int, half: int) -> np.ndarray:
        """The mean of one bin's frames, with the star `half` px from each edge."""
        images = []
        for k in self.bins[number]:
            file, index = self._frames[k]
            cutout, corner = file.frames[channel, index], file.corners[channel, index]
            star, scale = self._measures.stars[channel, k] - corner, float(file.scales[channel])
            if self.resampled:
                image = shifted(cutout, star, half, scale, self._dewarp, corner)
            else:
                image = cut_out(cutout, (star.real, star.imag), half)[0]
            if file.response is not None and self._response is not None:
                image *= np.float32(self._response[channel] / file.response[channel])
            if k >= self._target:
                image[masked(image.shape, self._spec.reference_masks, file, index, scale)] = np.nan
            images.append(image)
        return images[0] if len(images) == 1 else weighted_mean(np.array(images), np.ones(1))

    def _arcs(self) -> dict[str, np.ndarray]:
        runs, flux = [run for run in self.bins if run[0] < self._target], self._flux
        schedule = self._schedule
        arcs = [binned_arc(schedule.angles[r], schedule.smear[r], flux[r]) for r in runs]
        angles, smear = np.transpose(arcs)
        return {"angles": angles, "smear": smear, "flux": np.array([flux[r].mean() for r in runs])}

    def _about(self, notes: tuple[str, ...]) -> CubeInfo:
        facts, first, schedule = self._facts, self._first.about, self._spec.schedule
        wavelengths = tuple(facts.optics.wavelengths_um[k] for k in first.channels)
        north = 0.0 if schedule.angles else facts.optics.true_north_deg
        mjd = self._schedule.mjd[[not why for why in self._reasons[: self._target]]].mean()
        optics = facts.optics if self._spec.distortion else facts.optics.undewarped()
        labels = Labels(
            optics=replace(optics, wavelengths_um=wavelengths, true_north_deg=north),
            angle_offset_deg=schedule.angle_offset_deg,
            instrument=facts.instrument,
            target=facts.star.name,
            ra_dec_deg=facts.star.ra_dec_deg,
            mjd=float(mjd) if np.isfinite(mjd) else None,
            center_error_px=self._measures.error or None,
            simulated=any(file.about.facts.simulated for file in self._science),
        )
        if self._measures.method == BY_SYMMETRY:
            error = self._measures.error
            notes += (f"The star was placed by {BY_SYMMETRY}, to about {error:.1f} px.",)
        return CubeInfo(
            labels=labels,
            center=(0.0, 0.0),
            outer_radius=float(np.median([file.about.outer_radius for file in self._science])),
            response=None if self._response is None else tuple(self._response.tolist()),
            flag_hot_pixels=first.hot_pixels is not None,
            spot_radii=self._spot_radii(),
            notes=(*notes, *filter(None, [self._dropped_note()])),
        )

    def _spot_radii(self) -> tuple[float, ...]:
        spots = np.concatenate([file.spots for file in self._science], axis=1)
        radii = np.abs(spots - spots.mean(axis=2, keepdims=True)).mean(axis=2)
        whole = np.isfinite(radii).all(axis=0)
        return tuple(np.median(radii[:, whole], axis=1).tolist()) if whole.any() else ()

    def _dropped_note(self) -> str:
        counts = Counter(filter(None, self._reasons))
        listed = "; ".join(f"{count}: {reason}" for reason, count in counts.items())
        note = f"{counts.total()} of {len(self._reasons)} frames were dropped ({listed})."
        return note if counts else ""

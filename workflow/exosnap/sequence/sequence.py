"""The input to every reduction."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from exosnap import checks
from exosnap.errors import InputError, ReductionWarning
from exosnap.field import default_outer_radius
from exosnap.sequence.transforms import Transforms
from exosnap.timing import timing


class Sequence:
    """An angular differential imaging sequence. The arrays given are never written to.

    Parameters
    ----------
    frames
        The (time, y, x) cube, registered on the star. NaN marks missing data. Blank frames are
        left out, with a warning.
    angles
        For each frame, the counter-clockwise turn in degrees (row 0 at the bottom) that brings
        it to North up and East left, in the middle of its exposure.
    psf
        The star as it would appear, unsaturated and unocculted, in one frame. With None an Airy
        pattern is used, and images are in peak counts instead of contrast.
    center
        The star's 0-based (x, y).
    lambda_over_d
        Wavelength over telescope diameter, in pixels.
    times, exposure
        Each frame's mid-exposure time and duration, in seconds. `times` sorts the frames; with
        both, the forward model smears a planet along its arc.
    smear
        The degrees that the sky turns during each exposure, in place of `exposure`.
    flux
        The star's flux in each frame, relative to `psf`.
    transmission
        The coronagraph's off-axis transmission: rows of (separation in pixels, fraction).
        Beyond the rows, the nearest one holds.
    inner_radius, outer_radius
        The field to reduce, in pixels. By default from lambda/D to the edge of the frames.
    flag_hot_pixels
        Whether to treat hot pixels and cosmic rays, which are sharper than light, as missing.
    """

    def __init__(
        self,
        frames: ArrayLike,
        angles: ArrayLike,
        psf: ArrayLike | None = None,
        *,
        center: ArrayLike,
        lambda_over_d: float,
        times: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        smear: ArrayLike | None = None,
        flux: ArrayLike | None = None,
        transmission: ArrayLike | None = None,
        inner_radius: float | None = None,
        outer_radius: float | None = None,
        flag_hot_pixels: bool = True,
    ) -> None:
        cube = checks.check_frames(frames)
        self._notes: list[str] = []
        self.flag_hot_pixels = flag_hot_pixels
        turn = checks.per_frame("angles", checks.in_unit("angles", angles, "deg"), cube.shape)
        order, arcs = timing(turn, times, exposure, cube.shape)
        if smear is not None:
            arcs = np.abs(
                checks.per_frame("smear", checks.in_unit("smear", smear, "deg"), cube.shape)
            )
        star = checks.positive_per_frame("flux", 1.0 if flux is None else flux, cube.shape)
        self.center = checks.check_center(center, cube.shape)
        self.lambda_over_d = checks.positive("lambda_over_d", lambda_over_d)
        self._set_radii(inner_radius, outer_radius, cube.shape)
        self._set_psf(psf)
        self.transmission = checks.check_transmission(
            [[0.0, 1.0]] if transmission is None else transmission
        )
        keep = self._without_blanks(cube, order)
        self.frames = cube if np.array_equal(keep, np.arange(len(cube))) else cube[keep]
        self.angles = turn[keep]
        checks.check_angles(self.angles)
        self.transforms = Transforms.from_angles(self.angles, arcs[keep], star[keep])
        for note in self._notes:
            warnings.warn(note, ReductionWarning, stacklevel=2)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings given about this sequence."""
        return tuple(self._notes)

    def _set_radii(self, inner: float | None, outer: float | None, shape: tuple[int, ...]) -> None:
        if outer is None:
            outer = default_outer_radius(shape, self.center)
        if inner is None:
            inner = self.lambda_over_d
        self.inner_radius = checks.positive("inner_radius", inner)
        self.outer_radius = checks.positive("outer_radius", outer)
        checks.check_radii(self.inner_radius, self.outer_radius, self.lambda_over_d, shape)

    def _set_psf(self, psf: ArrayLike | None) -> None:
        from exosnap.psf import airy_psf, check_psf, measure_fwhm

        self.psf_is_model = psf is None
        self.psf = airy_psf(self.lambda_over_d) if psf is None else check_psf(psf)
        self.fwhm = measure_fwhm(self.psf)
        if self.psf_is_model:
            self._notes.append(
                "No PSF was given, so an Airy pattern stands in. Fluxes are not calibrated to the "
                "star: they are a source's peak counts in one frame, not contrasts."
            )
        if min(self.lambda_over_d, self.fwhm) < 1.9:
            self._notes.append(
                f"The data are undersampled (lambda/D is {self.lambda_over_d:.2f} px and the FWHM "
                f"{self.fwhm:.2f} px; 2 px are needed), so fluxes and positions are less exact."
            )
        if not 0.7 < self.fwhm / self.lambda_over_d < 2.5:
            self._notes.append(
                f"The PSF's FWHM is {self.fwhm:.1f} px but lambda/D is {self.lambda_over_d:.1f} "
                "px. Check the PSF, pixel scale, wavelength and diameter."
            )

    def _without_blanks(self, cube: np.ndarray, order: np.ndarray) -> np.ndarray:
        blank = np.array([_is_blank(frame) for frame in cube])
        if np.count_nonzero(~blank) < checks.MIN_FRAMES:
            raise InputError(
                f"frames: {blank.sum()} of {len(cube)} are blank (all NaN, or all one value). "
                f"At least {checks.MIN_FRAMES} must hold data."
            )
        if blank.any():
            listed = ", ".join(map(str, np.flatnonzero(blank)[:20]))
            self._notes.append(
                f"{blank.sum()} blank frame(s) were left out (counting from 0: {listed})."
            )
        return order[~blank[order]]


def _is_blank(frame: np.ndarray) -> bool:
    values = frame[np.isfinite(frame)]
    return values.size == 0 or bool(values.min() == values.max())

"""Each frame's time, angle and smear: from the headers, unless the user gives tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exosnap.core.errors import InputError, located
from exosnap.instruments.facts import Facts
from exosnap.instruments.header import DAY_S
from exosnap.instruments.layouts import are_frames
from exosnap.instruments.parallactic import short_way
from exosnap.io.columns import Column
from exosnap.io.tables import Table, read_column, unit_of
from exosnap.model import checks
from exosnap.model.timing import timing
from exosnap.registration.choices import ScheduleSpec

_ANGLE_NAMES = ("angle", "angles", "parang", "pa", "parallactic", "derot", "rotation")
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY_S}


@dataclass(frozen=True)
class Schedule:
    """Arrays are in the order of the files. Angles are in degrees, at mid-exposure."""

    order: np.ndarray  # in time
    angles: np.ndarray
    smear: np.ndarray
    mjd: np.ndarray  # NaN where not known
    flux: np.ndarray | None


def read_schedule(files: Mapping[Path, Facts], spec: ScheduleSpec) -> Schedule:
    """The schedule of the science files."""
    count = sum(facts.layout.frames for facts in files.values())
    shape = (count, *next(iter(files.values())).layout.size)
    planes = _Planes(shape, are_frames(facts.layout for facts in files.values()))
    mjd = np.concatenate([mid_exposure(facts) for facts in files.values()])
    if spec.angles is None:
        angles, smear = np.concatenate([_header_angles(*each) for each in files.items()], axis=1)
    else:
        angles, smear = _table_angles(spec.angles, planes), np.zeros(count)
    times, exposure = _times(spec, planes), spec.exposure_s
    if times is None and np.isfinite(mjd).all():
        times = (mjd - mjd.min()) * DAY_S
    if exposure is not None and times is None:
        raise InputError(
            "'exposure' needs the speed of rotation. Give 'times', a table of mid-exposure times, "
            "or 'cadence', the time from one frame to the next."
        )
    with located(str(spec.times.file) if spec.times else "cadence"):
        order, turned = timing(angles, times, exposure, shape)
    flux = _flux(spec.frame_flux, planes) if spec.frame_flux else None
    return Schedule(order, angles + spec.angle_offset_deg, turned if exposure else smear, mjd, flux)


def mid_exposure(facts: Facts) -> np.ndarray:
    """Each frame's MJD, or NaN."""
    starts = facts.timing.start_mjd or (np.nan,) * facts.layout.frames
    return np.array(starts) + (facts.timing.duration_s or 0) / DAY_S / 2


def _header_angles(path: Path, facts: Facts) -> np.ndarray:
    """The middle and the length of each frame's arc."""
    start, end = np.array(facts.timing.angle_start), np.array(facts.timing.angle_end)
    if not start.size:
        raise InputError(
            f"{path} gives no angle: {facts.timing.no_angles or 'it is a cube'}. Give 'angles', a "
            "FITS, CSV or text file with one for each frame; or name the key that holds it, as in "
            "header: {angle: PARANG}."
        )
    turn = short_way(end - start)
    return np.array([start + turn / 2 + facts.optics.true_north_deg, np.abs(turn)])


class _Planes(NamedTuple):
    shape: tuple[int, ...]  # (frame, y, x)
    are_frames: np.ndarray  # false for a mean that ends a cube


def _frame_column(table: Table, names: tuple[str, ...], planes: _Planes, small: bool) -> Column:
    """A row for each frame. The table may also have rows for the means that end cubes."""
    column, count = read_column(table, names, small=small), planes.shape[0]
    if column.empty_line and len(column.values) < count:  # in one column, a missing value
        raise InputError(
            f"{table.file}, line {column.empty_line}: it is empty, and there are "
            f"{len(column.values)} values for {count} frames. Give one for each frame."
        )
    if len(column.values) == len(planes.are_frames):
        return replace(column, values=column.values[planes.are_frames])
    return column


def _table_angles(table: Table, planes: _Planes) -> np.ndarray:
    column = _frame_column(table, _ANGLE_NAMES, planes, small=True)
    with located(str(table.file)):
        unit = unit_of(column, table, ("deg", "rad"))
        values = checks.per_frame("angles", column.values, planes.shape)
        if unit is None and checks.could_be_radians(values):
            raise InputError(
                f"the angles run from {values.min():.3g} to {values.max():.3g}, so they could be "
                f"radians. Write angles: {{file: {table.file.name}, unit: deg}}, or unit: rad."
            )
        if table.sign is None and "rotnth" in table.file.name:
            raise InputError(
                "the SPHERE Data Center's angles have the opposite sign to exosnap's. Write "
                f"angles: {{file: {table.file.name}, sign: -1}}, or sign: 1 if that is done."
            )
    return (table.sign or 1) * (np.degrees(values) if unit == "rad" else values)


def _times(spec: ScheduleSpec, planes: _Planes) -> np.ndarray | None:
    if spec.times is None:
        return spec.cadence_s * np.arange(planes.shape[0]) if spec.cadence_s else None
    column = _frame_column(spec.times, ("time", "times", "mjd", "jd", "t"), planes, small=False)
    with located(str(spec.times.file)):
        values = checks.per_frame("times", column.values, planes.shape)
        return (values - values.min()) * _SECONDS[unit_of(column, spec.times, _SECONDS) or "s"]


def _flux(table: Table, planes: _Planes) -> np.ndarray:
    column = _frame_column(table, ("flux",), planes, small=True)
    with located(str(table.file)):
        flux = checks.positive_per_frame("frame_flux", column.values, planes.shape)
        if not 0.1 <= np.median(flux) <= 10:
            raise InputError(
                f"frame_flux is typically {np.median(flux):.3g}, but is relative to the PSF, so "
                "near 1. Divide it by the PSF's flux."
            )
    return flux

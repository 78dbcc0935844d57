"""VLT SPHERE: IRDIS and IFS cubes from vlt-sphere or the Data Center, and the files beside them.

Both are centred, per second, and corrected for neutral filters, anamorphism and true north.
"""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from exosnap.files.packed import without_copies
from exosnap.files.tables import Table, read_column
from exosnap.files.text import parse_number, read_text
from exosnap.instruments import sphere
from exosnap.instruments.facts import Detector, Facts, Optics, Timing
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.sky import short_way

_VLT_SPHERE = {"angles": "science_derot.*", "wavelengths": "wavelength.*", "psf": "psf_cube.*"}
_DATA_CENTER = {"angles": "*rotnth*", "wavelengths": "*LAMBDA_INFO*", "psf": "*median_unsat*"}


def recognises(header: Header) -> bool:
    if sphere.recognises(header):
        return header.has("PIXSCAL", "ESO PRO REC1 ID")
    named = header.path.name.lower().startswith(("science_cube.", "psf_cube."))
    return named and _beside(header, _VLT_SPHERE["angles"]) is not None


def describe(header: Header) -> Facts:
    if len(header.shape) < 3 or min(header.shape[-2:]) < 16:
        raise header.refusal(
            f"has shape {header.shape}: it is a table that goes with a SPHERE cube, and holds no "
            "frames. Name the cube; the files beside it are found."
        )
    data_center = sphere.recognises(header)
    patterns = _DATA_CENTER if data_center else _VLT_SPHERE
    files = {kind: _beside(header, pattern) for kind, pattern in patterns.items()}
    is_psf = "psf" in header.path.name.lower() or "unsat" in header.path.name.lower()
    layout = plain_layout(header, header.shape[0])
    optics = _optics(header, layout.channels, files["wavelengths"], 1 if data_center else 1e-3)
    timing, log = Timing(), None if data_center else _beside(header, "science_frames.csv")
    if not is_psf:
        timing = _timing(header, files["angles"], log, -1 if data_center else 1, layout.frames)
    ny, nx = layout.size
    middle = (nx / 2, ny / 2) if data_center else (nx // 2, ny // 2)
    return Facts(
        "sphere",
        "psf" if is_psf else "science",
        layout,
        optics,
        Detector(integration_s=header.number("ESO DET SEQ1 DIT"), units="rate"),
        timing,
        replace(sphere.target(header), center=None if is_psf else middle),
        beside=tuple(path for path in (files["angles"], files["wavelengths"], log) if path),
        psf_file=files["psf"],
    )


def _beside(header: Header, pattern: str) -> Path | None:
    """The one such file in the cube's folder; of several, that which is of the same arm."""
    found = without_copies(header.path.parent.glob(pattern))
    if len(found) > 1:
        found = [path for path in found if path.name[:3] == header.path.name[:3]]
    return found[0] if len(found) == 1 else None


def _optics(header: Header, channels: int, table: Path | None, microns: float) -> Optics:
    optics = sphere.with_filters(sphere.IRDIS if channels == 2 else sphere.IFS, header)
    if channels > 2:
        optics = replace(optics, wavelengths_um=(), band=header.text("ESO INS2 COMB IFS"))
    if table is not None:
        values = read_column(Table(table), ()).values * microns
        if len(values) != channels or not 0.9 < values.min() <= values.max() < 2.4:
            raise header.refusal(
                f"has {channels} channels, but {table.name} holds {len(values)} wavelengths from "
                f"{values.min():g} um. Check that they belong together."
            )
        optics = replace(optics, wavelengths_um=tuple(values.tolist()))
    return replace(optics, pixel_scale_mas=header.number("PIXSCAL") or optics.pixel_scale_mas)


def _timing(header: Header, table: Path | None, log: Path | None, sign: int, frames: int) -> Timing:
    if table is None:
        return Timing(no_angles="no single file of angles lies beside it")
    angles = sign * read_column(Table(table), ()).values - sphere.IRDIS.true_north_deg
    if len(angles) != frames:
        raise header.refusal(
            f"has {frames} frames, but {table.name} holds {len(angles)} angles. Check that they "
            "belong together."
        )
    start, end, first, last = _logged(log, frames)
    half = np.nan_to_num(short_way(last - first)) / 2
    timed = bool(np.isfinite(end - start).all())
    return Timing(
        start_mjd=tuple(start.tolist()) if timed else (),
        duration_s=float(np.median(end - start)) * DAY_S if timed else None,
        angle_start=tuple((angles - half).tolist()),
        angle_end=tuple((angles + half).tolist()),
    )


def _logged(log: Path | None, frames: int) -> np.ndarray:
    """The times and parallactic angles at both ends of each frame; NaN where not logged."""
    names = ("MJD START", "MJD END", "PARANG START", "PARANG END")
    rows = list(csv.DictReader(io.StringIO(read_text(log)))) if log else []
    if len(rows) != frames:
        return np.full((len(names), frames), np.nan)
    return np.array([[parse_number(row.get(name) or "") for row in rows] for name in names], float)

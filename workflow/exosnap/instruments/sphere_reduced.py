"""VLT SPHERE: IRDIS and IFS cubes from vlt-sphere or the Data Center, and the files beside them.

Both are centred, per second, and corrected for neutral filters and anamorphism. Their angles
include true north, but for those of vlt-sphere before version 1.4.
"""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from exosnap.instruments import sphere
from exosnap.instruments.facts import Detector, Facts, Optics, Timing
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import short_way
from exosnap.io.images import FitsFile, axes
from exosnap.io.packed import without_copies
from exosnap.io.tables import Table, read_column
from exosnap.io.text import parse_number, read_text
from exosnap.model.psf import find_center

Rows = list[dict[str, str]]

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
    timing = Timing(no_angles="no single file of angles lies beside it")
    log = None if data_center else _beside(header, "science_frames.csv")
    (ny, nx), notes = layout.size, tuple[str, ...]()
    middle = nx / 2, ny / 2
    if not is_psf:
        rows = list(csv.DictReader(io.StringIO(read_text(log)))) if log else []
        included = optics.true_north_deg
        if not data_center:
            included, notes = _included_north(header, rows)
            corner = _on_corner(files["psf"])
            middle = ((nx - 1) / 2, (ny - 1) / 2) if corner else (nx // 2, ny // 2)
        if table := files["angles"]:
            angles = _angles(header, table, layout.frames)
            timing = _timing((-angles if data_center else angles) - included, rows)
        optics = replace(optics, true_north_deg=included or optics.true_north_deg)
    beside = (files["angles"], files["wavelengths"], log, None if data_center else files["psf"])
    return Facts(
        "sphere",
        "psf" if is_psf else "science",
        layout,
        optics,
        Detector(integration_s=header.number("ESO DET SEQ1 DIT"), units="rate"),
        timing,
        replace(sphere.target(header), center=None if is_psf else middle),
        beside=tuple(path for path in beside if path and path != header.path),
        psf_file=files["psf"],
        notes=notes,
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


def _included_north(header: Header, rows: Rows) -> tuple[float, tuple[str, ...]]:
    """The true north in vlt-sphere's angles, in degrees, and notes. Its log has each term."""
    total, parallactic, pupil = _logged(rows, "DEROT ANGLE", "PARANG", "PUPIL OFFSET")
    norths, usual = short_way(total - parallactic - pupil), sphere.IRDIS.true_north_deg
    if not np.isfinite(norths).any():
        doubt = (
            "The angles of vlt-sphere are taken to include true north, as they do from version "
            f"1.4. For an older cube, put its science_frames.csv beside it, or give angle_offset: "
            f"{usual}."
        )
        return usual, () if header.has("UNIT") else (doubt,)  # a card from version 1.7 on
    north = round(float(np.nanmedian(norths)), 3)
    lacking = (
        f"The angles of vlt-sphere lack true north, as they do before version 1.4. It is added to "
        f"those beside the cube; with a table under 'angles', give angle_offset: {usual}."
    )
    return north, () if north else (lacking,)


def _on_corner(psf: Path | None) -> bool:
    """Whether vlt-sphere put the star between four pixels (cpix=False), as its PSF then shows."""
    if psf is None:
        return False
    with FitsFile(psf) as file:
        hdu = file.image_hdu()
        image = np.nan_to_num(file.pixels(hdu, (0,) * (len(axes(hdu)) - 2)))
    if image.ndim != 2 or len(image) % 2 or not image.max() > 0:
        return False
    return bool(np.allclose(find_center(image), (len(image) - 1) / 2, atol=0.2))


def _angles(header: Header, table: Path, frames: int) -> np.ndarray:
    angles = read_column(Table(table), ()).values
    if len(angles) != frames:
        raise header.refusal(
            f"has {frames} frames, but {table.name} holds {len(angles)} angles. Check that they "
            "belong together."
        )
    return angles


def _timing(angles: np.ndarray, rows: Rows) -> Timing:
    rows = rows if len(rows) == len(angles) else [{}] * len(angles)
    start, end, first, last = _logged(rows, "MJD START", "MJD END", "PARANG START", "PARANG END")
    half = np.nan_to_num(short_way(last - first)) / 2
    timed = bool(np.isfinite(end - start).all())
    return Timing(
        start_mjd=tuple(start.tolist()) if timed else (),
        duration_s=float(np.median(end - start)) * DAY_S if timed else None,
        angle_start=tuple((angles - half).tolist()),
        angle_end=tuple((angles + half).tolist()),
    )


def _logged(rows: Rows, *names: str) -> np.ndarray:
    """Some columns of the log; NaN where a value is not logged."""
    return np.array([[parse_number(row.get(name) or "") for row in rows] for name in names], float)

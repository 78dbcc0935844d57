"""summary.json: a sequence's answer, with its warnings in plain words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.contrast.noise import NOT_GAUSSIAN
from exosnap.detection.search import SECURE
from exosnap.io.metadata import FORMAT_VERSION, stamp_id
from exosnap.model import checks
from exosnap.products.csv_files import read_numbers, read_table
from exosnap.products.image import FinalImage, read_image

THROUGHPUT = (0.85, 1.15)  # outside which an image's fluxes get a warning
_SHOWN = (
    *("separation_mas", "separation_mas_error", "pa_deg", "pa_deg_error", "contrast"),
    *("contrast_error", "delta_mag", "delta_mag_error", "snr", "sigma", "expected_false_alarms"),
    *("snr_first_half", "snr_second_half"),
)

Row = dict[str, str]


@dataclass
class Products:
    """The files of one sequence, found by how their paths end."""

    name: str
    find: Callable[[str], list[Path]]

    @cached_property
    def images(self) -> dict[str, FinalImage]:
        """By method; the main one is first."""
        return {path.parent.name: read_image(path) for path in self.find("results/*/*/image.fits")}

    @property
    def main(self) -> FinalImage:
        return next(iter(self.images.values()))

    def table(self, name: str) -> list[Row]:
        return read_table(self.find(name)[0])

    def numbers(self, name: str, *columns: str) -> np.ndarray:
        return read_numbers(self.find(name)[0], *columns)


def _plain(value: float | str) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(float(value)) else None


def summarize(products: Products) -> dict[str, Any]:
    main, frames = products.main, products.table("frames.csv")
    labels, candidates = main.labels, products.table("candidates.csv")
    science = [row for row in frames if row["role"] == "science"]
    kept = [row for row in science if not row["dropped"]]
    turn = checks.rotation_range(np.array([float(row["angle_deg"]) for row in kept]))
    has = {"adi": turn >= checks.MIN_ROTATION, "sdi": len(labels.optics.wavelengths_um) > 1}
    has["rdi"] = len(frames) > len(science)
    curve = products.numbers(f"{main.method}/contrast.csv", "separation_mas", "contrast")
    return {
        "format_version": FORMAT_VERSION,
        "provenance": stamp_id(),
        "name": products.name,
        "target": labels.target,
        "instrument": labels.instrument,
        "band": labels.optics.band,
        "mjd": labels.mjd,
        "simulated": labels.simulated,
        "calibrated": main.result.calibrated,
        "frames": len(science),
        "frames_kept": len(kept),
        "rotation_deg": round(turn, 2),
        "strategies": [name for name, offered in has.items() if offered],
        "methods": list(products.images),
        "limit": [[mas, _plain(limit)] for mas, limit in curve.T.tolist()],
        "candidates": [{key: _plain(row[key]) for key in _SHOWN} for row in candidates],
        "warnings": _warnings(products, candidates),
    }


def _warnings(products: Products, candidates: list[Row]) -> list[str]:
    found = ["These data are simulated."] * products.main.labels.simulated
    notes = {method: image.result.notes for method, image in products.images.items()}
    for method, own in notes.items():
        for note in own:
            shared = all(note in other for other in notes.values())
            found.append(note if shared else f"{method}: {note}")
        found += _of_limits(method, products.table(f"{method}/contrast.csv"))
    return list(dict.fromkeys(found + _of_candidates(candidates)))


def _of_limits(method: str, rows: list[Row]) -> list[str]:
    def where(chosen: list[Row]) -> str:
        first, last = (float(chosen[k]["separation_mas"]) for k in (0, -1))
        span = f"at {first:.0f}" if first == last else f"between {first:.0f} and {last:.0f}"
        return f"At {len(chosen)} of {len(rows)} separations, {span} mas"

    found, (low, high) = [], THROUGHPUT
    if odd := [row for row in rows if float(row["gaussian_p"]) < NOT_GAUSSIAN]:
        found.append(
            f"{method}: {where(odd)}, the noise is not Gaussian. False alarms may be commoner "
            "there than stated; contrast_laplace is the safer limit."
        )
    if off := [r for r in rows if float(r["throughput"]) < low or float(r["throughput"]) > high]:
        found.append(
            f"{method}: {where(off)}, injected planets came back over 15% too faint or bright. The "
            "limits allow for that, but the image does not."
        )
    return found


def _of_candidates(rows: list[Row]) -> list[str]:
    found = [f"Candidate {row['candidate']}: {row['note']}" for row in rows if row["note"]]
    published = [r for r in rows if float(r["sigma"]) >= SECURE or r["subtracted"] == "True"]
    if rows and float(rows[0]["backwards_peak_sigma"]) >= SECURE:
        found.append(
            f"The backwards image, which holds no planet, has a peak of "
            f"{float(rows[0]['backwards_peak_sigma']):.1f} sigma. Distrust weaker candidates."
        )
    if published and (unknown := published[0]["errors_left_out"].split()):
        tables = "candidates.csv" + " and orbitize.csv" * (unknown != ["star_flux_error"])
        found.append(
            f"The errors in {tables} leave out what was not given: "
            f"{', '.join(unknown)}. They are too small until those keys are set."
        )
    if published and published[0]["epoch_mjd"] == "nan":
        found.append("The date is not known, so orbitize.csv is empty. Give 'epoch'.")
    return found

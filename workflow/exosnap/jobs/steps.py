"""One function for each rule: read its inputs, call the library, write its outputs.

Each imports what it needs, because most jobs are shorter than the import of everything.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from exosnap.jobs.runner import Reporter

Spec = TypeVar("Spec")


@dataclass(frozen=True)
class Job:
    """What a rule passes on."""

    inputs: list[Path]
    outputs: list[Path]
    params: str
    threads: int
    reporter: Reporter

    def spec(self, kind: type[Spec]) -> Spec:
        """The params as a settings object."""
        from pydantic import TypeAdapter

        return TypeAdapter(kind).validate_json(self.params)


def simulate(job: Job) -> None:
    from exosnap.simulate.example import EXAMPLES

    EXAMPLES[job.params].write(job.outputs[0].parent, job.reporter.progress)


def calibrate(job: Job) -> None:
    from exosnap.calibrate.frames import calibrate
    from exosnap.config.specs import CalibrationSpec
    from exosnap.products.calibrated import write_calibrated

    data = calibrate(job.inputs[0], job.spec(CalibrationSpec))
    job.reporter.log(f"{len(data.frames)} frame(s), {data.hot_pixels or 0} hot pixel(s)")
    write_calibrated(job.outputs[0], data)


def grid(job: Job) -> None:
    from exosnap.config.specs import ObservationSpec
    from exosnap.grid import prepare
    from exosnap.products.arrays import write_arrays
    from exosnap.products.calibrated import read_calibrated
    from exosnap.sequence.load import load_sequence

    spec, files = job.spec(ObservationSpec), [read_calibrated(path) for path in job.inputs]
    labels = {
        "pixel_scale_mas": spec.pixel_scale_mas,
        "angle_offset_deg": spec.angle_offset_deg,
        "simulated": any(each.simulated for each in files),
    }
    sequence = load_sequence(files, spec)
    del files
    write_arrays(job.outputs[0], prepare(sequence).to_arrays() | labels)


def sweep(job: Job) -> None:
    from exosnap import tuning
    from exosnap.grid import Grid
    from exosnap.products.arrays import read_arrays
    from exosnap.products.settings import write_settings
    from exosnap.products.tables import write_table
    from exosnap.settings import Pins

    settings, table = job.outputs
    data = Grid.from_arrays(read_arrays(job.inputs[0]))
    method = settings.parent.name
    tuned = tuning.sweep(data, method, job.spec(Pins), job.reporter.progress, job.threads)
    write_table(table, tuned.trials)
    write_settings(settings, tuned.settings, tuned.notes)


def batches(job: Job) -> None:
    from exosnap.batches import optimize
    from exosnap.grid import Grid
    from exosnap.products.arrays import read_arrays, write_arrays
    from exosnap.products.settings import read_settings

    data, (settings, _) = Grid.from_arrays(read_arrays(job.inputs[0])), read_settings(job.inputs[1])
    number, count = json.loads(job.params)
    made = optimize(
        data,
        settings,
        part=(number - 1, count),
        progress=job.reporter.progress,
        workers=job.threads,
    )
    for path, images in zip(job.outputs, made, strict=True):
        write_arrays(path, vars(images))


def stack(job: Job) -> None:
    from exosnap.batches import Batches
    from exosnap.grid import Grid
    from exosnap.products.arrays import read_arrays
    from exosnap.products.image import FinalImage, write_image
    from exosnap.products.settings import read_settings
    from exosnap.stack import stack

    arrays, (settings, notes) = read_arrays(job.inputs[0]), read_settings(job.inputs[1])
    parts = [Batches(**read_arrays(path)) for path in job.inputs[2:]]
    half = len(parts) // 2
    forward, backwards = Batches.join(parts[:half]), Batches.join(parts[half:])
    result = stack(Grid.from_arrays(arrays), settings, forward, backwards)
    result = replace(result, notes=result.notes + notes)
    for note in result.notes:
        job.reporter.say(f"note: {note}")
    labels = (arrays[key].item() for key in ("pixel_scale_mas", "angle_offset_deg", "simulated"))
    write_image(job.outputs[0], FinalImage(result, settings.method, *labels))


def contrast(job: Job) -> None:
    from exosnap.grid import Grid
    from exosnap.limits import contrast_curve
    from exosnap.products.arrays import read_arrays
    from exosnap.products.image import read_image
    from exosnap.products.settings import read_settings
    from exosnap.products.tables import write_table
    from exosnap.sources import without_sources

    final = read_image(job.inputs[0])
    result = final.result
    data, (settings, _) = Grid.from_arrays(read_arrays(job.inputs[1])), read_settings(job.inputs[2])
    image, sources = without_sources(data, settings, result, job.threads)
    for place, flux in sources:
        job.reporter.log(f"subtracted {flux:.3g} at ({place.real:.2f}, {place.imag:.2f}) px")
    places = [source.place for source in sources]
    labels = {"sources_subtracted": len(sources), "calibrated": result.calibrated}
    labels["simulated"] = final.simulated
    rows = [
        {
            "separation_mas": limit.separation_px * final.pixel_scale_mas,
            "contrast": limit.contrast,
            "separation_lambda_d": limit.separation_px / result.lambda_over_d,
            **asdict(limit),
            **labels,
        }
        for limit in contrast_curve(image, result.center, result.fwhm, places, settings.mirror)
    ]
    write_table(job.outputs[0], rows)


def comparison(job: Job) -> None:
    import numpy as np

    from exosnap.products.comparison import write_comparison
    from exosnap.products.image import read_image
    from exosnap.products.tables import read_table

    half = len(job.inputs) // 2
    images = [read_image(path) for path in job.inputs[:half]]
    curves = []
    for rows in map(read_table, job.inputs[half:]):
        mas, limit = np.array([(row["separation_mas"], row["contrast"]) for row in rows], float).T
        curves.append((mas, limit))
    write_comparison(job.outputs[0], job.outputs[0].parent.name, images, curves)

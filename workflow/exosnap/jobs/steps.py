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


def master(job: Job) -> None:
    from exosnap.calibrate.masters import make_master
    from exosnap.calibrate.tasks import MasterTask
    from exosnap.products.cubes import write_cube

    write_cube(job.outputs[0], *make_master(job.spec(MasterTask)))


def calibrate(job: Job) -> None:
    from exosnap.calibrate.frames import calibrate
    from exosnap.calibrate.tasks import FileTask
    from exosnap.products.calibrated import write_calibrated

    data = calibrate(job.spec(FileTask))
    job.reporter.log(f"{data.stars.shape[1]} frame(s), {data.about.hot_pixels or 0} hot pixel(s)")
    write_calibrated(job.outputs[0], data)


def register(job: Job) -> None:
    from exosnap.config.specs import RegistrationSpec
    from exosnap.products.calibrated import read_calibrated
    from exosnap.products.tables import write_table
    from exosnap.register.cube import Registration

    files, more = [read_calibrated(path) for path in job.inputs], json.loads(job.params)
    registration = Registration(files, job.spec(RegistrationSpec), more["center"], job.threads)
    write_table(job.outputs[1], registration.table())
    registration.write(job.outputs[0], tuple(more["notes"]))


def frames_figure(job: Job) -> None:
    from exosnap.products.frames_figure import write_frames_figure
    from exosnap.products.tables import read_table

    write_frames_figure(job.outputs[0], job.outputs[0].parent.name, read_table(job.inputs[0]))


def psf(job: Job) -> None:
    from exosnap.products.calibrated import read_calibrated
    from exosnap.products.cubes import write_cube
    from exosnap.register.star_psf import combine_psf

    files = [read_calibrated(path) for path in job.inputs]
    image, about = combine_psf(files, json.loads(job.params))
    write_cube(job.outputs[0], image, about, files[0].about.facts.simulated)


def grid(job: Job) -> None:
    from exosnap.config.specs import ObservationSpec
    from exosnap.grid import prepare
    from exosnap.products.grid import write_grid
    from exosnap.products.registered import read_registered
    from exosnap.register.star_psf import read_psf
    from exosnap.sequence.load import load_sequence

    data, star = read_registered(job.inputs[0]), read_psf(job.inputs[1]) if job.inputs[1:] else None
    prepared = prepare(load_sequence(data, star, job.spec(ObservationSpec)))
    notes = (*data.about.notes, *(star[1].notes if star else ()), *prepared.notes)
    labels = replace(data.about.labels, star_flux_error=star[1].flux_error if star else None)
    write_grid(job.outputs[0], replace(prepared, notes=notes), labels)


def sweep(job: Job) -> None:
    from exosnap import tuning
    from exosnap.products.grid import read_grid
    from exosnap.products.settings import write_settings
    from exosnap.products.tables import write_table
    from exosnap.settings import Pins

    settings, table = job.outputs
    data = read_grid(job.inputs[0])[0]
    method = settings.parent.name
    tuned = tuning.sweep(data, method, job.spec(Pins), job.reporter.progress, job.threads)
    write_table(table, tuned.trials)
    write_settings(settings, tuned.settings, tuned.notes)


def batches(job: Job) -> None:
    from exosnap.batches import optimize
    from exosnap.products.arrays import write_arrays
    from exosnap.products.grid import read_grid
    from exosnap.products.settings import read_settings

    data, (settings, _) = read_grid(job.inputs[0])[0], read_settings(job.inputs[1])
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
    from exosnap.products.arrays import read_arrays
    from exosnap.products.grid import read_grid
    from exosnap.products.image import FinalImage, write_image
    from exosnap.products.settings import read_settings
    from exosnap.stack import stack

    (data, labels), (settings, notes) = read_grid(job.inputs[0]), read_settings(job.inputs[1])
    parts = [Batches(**read_arrays(path)) for path in job.inputs[2:]]
    half = len(parts) // 2
    forward, backwards = Batches.join(parts[:half]), Batches.join(parts[half:])
    result = stack(data, settings, forward, backwards)
    result = replace(result, notes=result.notes + notes)
    for note in result.notes:
        job.reporter.say(f"note: {note}")
    write_image(job.outputs[0], FinalImage(result, settings.method, labels))


def contrast(job: Job) -> None:
    from exosnap.limits import contrast_curve
    from exosnap.products.grid import read_grid
    from exosnap.products.image import read_image
    from exosnap.products.settings import read_settings
    from exosnap.products.tables import write_table
    from exosnap.sources import without_sources

    final = read_image(job.inputs[0])
    result = final.result
    data, (settings, _) = read_grid(job.inputs[1])[0], read_settings(job.inputs[2])
    image, sources = without_sources(data, settings, result, job.threads)
    for place, flux in sources:
        job.reporter.log(f"subtracted {flux:.3g} at ({place.real:.2f}, {place.imag:.2f}) px")
    places = [source.place for source in sources]
    labels = {"sources_subtracted": len(sources), "calibrated": result.calibrated}
    labels["simulated"] = final.labels.simulated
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

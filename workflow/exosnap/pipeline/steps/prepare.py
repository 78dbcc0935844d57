"""From the telescope's files to registered frames and a PSF."""

import json

from exosnap.calibration.calibrate import calibrate as calibrate_file
from exosnap.calibration.cutouts_file import GROUP_PREFIX, read_files, write_calibrated, write_group
from exosnap.calibration.tasks import FileTask, MasterTask
from exosnap.io.atomic import write_text
from exosnap.io.cubes import write_cube
from exosnap.io.documents import yaml_text
from exosnap.pipeline.job import Job
from exosnap.products.csv_files import write_table
from exosnap.registration.choices import RegistrationSpec
from exosnap.registration.cube import Registration
from exosnap.registration.star_psf import combine_psf
from exosnap.simulate.example import EXAMPLES


def configuration(job: Job) -> None:
    heading = "# This sequence's configuration, with the defaults filled in and globs expanded.\n"
    write_text(job.outputs[0], heading + yaml_text(json.loads(job.params)))


def simulate(job: Job) -> None:
    EXAMPLES[json.loads(job.params)].write(job.outputs[0].parent, job.reporter.progress)


def master(job: Job) -> None:
    from exosnap.calibration.masters import make_master

    write_cube(job.outputs[0], *make_master(job.spec(MasterTask)))


def calibrate(job: Job) -> None:
    tasks = [job.spec(FileTask), *job.spec(list[FileTask], "other_files")]
    files = [calibrate_file(task) for task in tasks]
    count = sum(file.stars.shape[1] for file in files)
    hot = sum(file.about.hot_pixels or 0 for file in files)
    job.reporter.log(f"{len(files)} file(s), {count} frame(s), {hot} hot pixel(s)")
    if job.outputs[0].name.startswith(GROUP_PREFIX):
        write_group(job.outputs[0], files)
    else:
        write_calibrated(job.outputs[0], files[0])


def register(job: Job) -> None:
    files, more = read_files(job.all("calibrated/*")), json.loads(job.params)
    registration = Registration(files, job.spec(RegistrationSpec), more["center"], job.threads)
    write_table(job.output("frames.csv"), registration.table())
    registration.write(job.output("registered.fits"), tuple(more["notes"]))


def psf(job: Job) -> None:
    files = read_files(job.inputs)
    image, about = combine_psf(files, json.loads(job.params)["attenuation"])
    write_cube(job.outputs[0], image, about, files[0].about.facts.simulated)

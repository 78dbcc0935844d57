"""From the telescope's files to registered frames and a PSF."""

import json

from exosnap.calibrate import frames
from exosnap.calibrate.tasks import FileTask, MasterTask
from exosnap.config.specs import RegistrationSpec
from exosnap.files.atomic import write_text
from exosnap.files.documents import yaml_text
from exosnap.jobs.job import Job
from exosnap.products.calibrated import write_calibrated
from exosnap.products.calibrated_groups import GROUP_PREFIX, read_files, write_group
from exosnap.products.cubes import write_cube
from exosnap.products.tables import write_table
from exosnap.register.cube import Registration
from exosnap.register.star_psf import combine_psf
from exosnap.simulate.example import EXAMPLES


def configuration(job: Job) -> None:
    heading = "# This sequence's configuration, with the defaults filled in and globs expanded.\n"
    write_text(job.outputs[0], heading + yaml_text(json.loads(job.params)))


def simulate(job: Job) -> None:
    EXAMPLES[json.loads(job.params)].write(job.outputs[0].parent, job.reporter.progress)


def master(job: Job) -> None:
    from exosnap.calibrate.masters import make_master  # ccdproc is slow to import

    write_cube(job.outputs[0], *make_master(job.spec(MasterTask)))


def calibrate(job: Job) -> None:
    tasks = [job.spec(FileTask), *job.spec(list[FileTask], "other_files")]
    files = [frames.calibrate(task) for task in tasks]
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

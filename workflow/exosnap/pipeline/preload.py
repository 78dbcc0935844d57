"""What the server loads before it forks, so that each worker need not."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module

from exosnap.pipeline import steps

#: What a step imports only if its data need it.
_LATE = {
    "master": ("exosnap.calibration.masters", "ccdproc"),
    "calibrate": ("astroscrappy",),
    "register": ("skimage.registration",),
    "grid": ("photutils.aperture",),
}


def warm_up(step: str, late: bool) -> None:
    """Load what every job of a step needs; with `late`, also what only some data need."""
    with suppress(Exception):  # the job will meet the same fault, and report it
        steps.find(step)
        for name in ("exosnap.pipeline.runner", *(_LATE.get(step, ()) if late else ())):
            import_module(name)
        import_module("exosnap.provenance.software").software()
        import_module("exosnap.provenance.code").code_checksum(steps.function_name(step))
        if step in ("calibrate", "register", "psf", "grid"):
            import_module("exosnap.preprocessing.pixel_kernels").load()
        if steps.module_of(step) == "reduce":
            import_module("exosnap.preprocessing.kernels").load()
            import_module("astropy.table")  # by which images get their records
        elif steps.module_of(step) != "prepare":
            import_module("exosnap.report.figures.style").load()


#: What every run needs, in its order. The server looks for a waiting job between two of these.
AHEAD: tuple[Callable[[], object], ...] = (
    partial(warm_up, "calibrate", late=False),
    partial(steps.find, "grid"),
    partial(warm_up, "grid", late=False),
    partial(steps.find, "limits"),
    *(partial(warm_up, step, late=False) for step in steps.ALL if step != "figures"),
)

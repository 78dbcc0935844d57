"""Compiling a first run's kernels on a spare core, while its first jobs prepare the frames.

Numba compiles a kernel when it is first called, and keeps it on disk. So this script reduces a few
small frames of noise, by the methods that are its arguments.
"""

import atexit
import os
import subprocess
import sys
import warnings
from collections.abc import Iterable

from exosnap.provenance.software import PACKAGE


def start(methods: Iterable[str]) -> None:
    """Run the script until this process ends. Its failure only leaves the work to the jobs."""
    command = [sys.executable, "-P", "-m", __name__, *methods]
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    silent = subprocess.DEVNULL
    process = subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": path}, stdin=silent, stdout=silent, stderr=silent
    )
    atexit.register(process.wait)
    atexit.register(process.kill)


def reduce_noise(methods: Iterable[str]) -> None:
    import numpy as np

    from exosnap import api
    from exosnap.model.sequence import Sequence

    frames = np.random.default_rng(0).standard_normal((12, 41, 41), np.float32)
    sequence = Sequence(frames, np.linspace(0, 60, 12), center=(20, 20), lambda_over_d=3.0)
    for method in methods:
        api.reduce(sequence, api.tune(sequence, method))


if __name__ == "__main__":
    os.nice(19)
    warnings.simplefilter("ignore")
    reduce_noise(sys.argv[1:])

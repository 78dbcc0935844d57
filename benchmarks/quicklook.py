"""How long `exosnap quicklook` takes over an update, on one core, as the example's frames arrive.

Each time is also given over the cadence of the frames, which it must stay under to keep up.

python benchmarks/quicklook.py [FRAMES BETWEEN UPDATES]
"""

import timing  # noqa: F401

# isort: split
import contextlib
import io
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from exosnap.quicklook.keys import read_keys
from exosnap.quicklook.updating import Updater
from exosnap.quicklook.watch import QuickLook
from exosnap.simulate.example import EXAMPLES


def started(night, home):
    (scratch := home / "scratch").mkdir(parents=True)
    return QuickLook(Updater(night, read_keys(night, None), scratch), home, scratch)


def timed_update(looks):
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        looks.update(watching=False)
    return time.process_time() - began


def measure(home, step):
    example, night = EXAMPLES["hr8799"], home / "night"
    example.write(night)
    late = [each.path for each in example.exposures(night) if each.kind == "science"]
    for path in late:
        path.rename(home / path.name)
    cadence = step * (example.settings.exposure_s + example.settings.overhead_s)
    looks, seconds = started(night, home / "watched"), []
    for start in range(0, len(late), step):
        for path in late[start : start + step]:
            (home / path.name).rename(path)
        seconds.append(timed_update(looks))
        secure = sum(each.sigma >= 5 for each in looks.look.candidates)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"{looks.look.frames:3} frames: {seconds[-1]:5.1f} s, {secure} above 5σ, {memory} MB")
    afresh = timed_update(started(night, home / "afresh"))
    for name, value in (("median", np.median(seconds)), ("longest", max(seconds))):
        print(f"The {name} update takes {value:.1f} s, {value / cadence:.3f} of the cadence.")
    print(f"The last takes {seconds[-1] / afresh:.2f} of a first look's {afresh:.1f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 1)

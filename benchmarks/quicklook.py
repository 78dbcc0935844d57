"""How long `exosnap quicklook` takes over an update, on one core, as the example's frames arrive.

At each length the frames first come in a burst, after which the settings are tuned again. Then one
more comes, which is the usual update. To keep up, that must take less than the frames' cadence.
"""

import timing  # noqa: F401

# isort: split
import contextlib
import io
import resource
import tempfile
import time
from pathlib import Path

from exosnap.quicklook.keys import read_keys
from exosnap.quicklook.updating import Updater
from exosnap.quicklook.watch import QuickLook
from exosnap.simulate.example import EXAMPLES

LENGTHS = (20, 45, 90)  # frames


def started(night, home):
    (scratch := home / "scratch").mkdir(parents=True)
    return QuickLook(Updater(night, read_keys(night, None), scratch), home, scratch)


def timed_update(looks):
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        looks.update(watching=False)
    return time.process_time() - began


def measure(home):
    example, night = EXAMPLES["hr8799"], home / "night"
    example.write(night)
    late = [each.path for each in example.exposures(night) if each.kind == "science"]
    for path in late:
        path.rename(home / path.name)
    cadence = example.settings.exposure_s + example.settings.overhead_s
    looks, count = started(night, home / "out"), 0
    for length in LENGTHS:
        seconds = []
        for end in (length - 1, length):
            for path in late[count:end]:
                (home / path.name).rename(path)
            seconds.append(timed_update(looks))
            count = end
        burst, usual = seconds
        secure = sum(each.sigma >= 5 for each in looks.look.candidates)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(
            f"{length} frames: {burst:.1f} s after the burst, then {usual:.1f} s, which is "
            f"{usual / cadence:.2f} of the cadence; {secure} above 5σ; {memory} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder))

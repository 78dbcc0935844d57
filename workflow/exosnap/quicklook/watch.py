"""The command: update the look whenever the folder has changed."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from exosnap.core.errors import InputError
from exosnap.quicklook import outputs, wording
from exosnap.quicklook.folder import Folder
from exosnap.quicklook.keys import read_keys
from exosnap.quicklook.look import Look, Looker

PAUSE_S = 0.5  # between two glances at the folder
_MOST_WORKERS = 4  # an observer's machine has other work


class QuickLook:
    """A folder, its outputs and what has been said of it. `scratch` takes the calibrated frames."""

    def __init__(self, folder: Folder, looker: Looker, output: Path, scratch: Path) -> None:
        self._folder, self._looker, self._output, self._scratch = folder, looker, output, scratch
        self.look: Look | None = None
        self._time, self._said = "", set[str]()

    def update(self, watching: bool) -> bool:
        """Whether there was anything new."""
        if not self._folder.scan() and self.look is not None:
            return False
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # those for the observer come as notes
            look = self._looker.look()
            self._time = time.strftime("%H:%M:%S")
            outputs.write_look(look, self._output, self._scratch)
        self.look, earlier = look, self.look
        self.write_page(watching)
        self._say(look, earlier)
        return True

    def write_page(self, watching: bool) -> None:
        if self.look is not None:
            outputs.write_page(self.look, self._output, self._time, watching)

    def _say(self, look: Look, earlier: Look | None) -> None:
        """Each note is said once for a target, even if its numbers change."""
        if earlier is None or earlier.title != look.title:
            self._said.clear()
        first, *candidates = wording.lines(look)
        fresh = [note for note in look.notes if _gist(note) not in self._said]
        self._said |= set(map(_gist, fresh))
        lines = [f"{self._time} {first}", *candidates, *(f"  Note: {note}" for note in fresh)]
        print(*lines, sep="\n", flush=True)


def _gist(note: str) -> str:
    return " ".join(word for word in note.split() if not word.strip("().:").isdigit())


def quick_look(
    path: Path,
    output: Path | None = None,
    config: Path | None = None,
    watch: bool = False,
    pause: Callable[[float], None] = time.sleep,
) -> int:
    """Look once, or until Ctrl-C. The exit status is 1 if one look gave no image."""
    if not path.is_dir():
        raise InputError(f"{path} is no folder. Give the one that the frames are written to.")
    spec = read_keys(path, config)
    output, folder = outputs.choose_output(path, output), Folder(path, spec)
    print(f"Quick look at {path}. See {output / outputs.PAGE}", flush=True)
    workers = min(len(os.sched_getaffinity(0)), _MOST_WORKERS)
    with TemporaryDirectory(prefix=".frames-", dir=output) as name:
        scratch = Path(name)
        looks = QuickLook(folder, Looker(folder, spec, scratch, workers), output, scratch)
        if not watch:
            looks.update(watching=False)
            return int(looks.look is None or looks.look.final is None)
        try:
            while True:
                if not looks.update(watching=True):
                    pause(PAUSE_S)
        except KeyboardInterrupt:
            looks.write_page(watching=False)
    return 0

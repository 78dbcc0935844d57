"""What a rule passes on to its step."""

import json
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO, TypeVar

from exosnap.pipeline import DIRECTORY_VARIABLE

Spec = TypeVar("Spec")

DONE, FAILED = "done; peak memory", "failed: "  # how a log ends
QUIET_SECONDS = 10.0  # between two lines of progress
#: Set if `exosnap run` itself shows the progress, and the notes, so that the jobs need not.
WATCHED_VARIABLE = "EXOSNAP_WATCHED"


def shown(path: Path) -> Path:
    """A path under the run's folder, as it is seen from where the command was given."""
    return Path(os.environ.get(DIRECTORY_VARIABLE, ""), os.path.relpath(path))


def tell(text: str) -> None:
    """Write a line to the terminal, in the place of any progress bar."""
    erase = "\r\033[K" * (sys.stderr.isatty() and WATCHED_VARIABLE in os.environ)
    print(f"{erase}exosnap: {text}\n", end="", file=sys.stderr, flush=True)


class Reporter:
    """Writes to the job's log, and to the terminal what a user should see."""

    def __init__(self, log: TextIO, label: str) -> None:
        self._log, self._label = log, label
        self._began = self._last = time.monotonic()

    def log(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:7.2f} s  {text}", file=self._log, flush=True)

    def say(self, text: str) -> None:
        if WATCHED_VARIABLE not in os.environ:
            tell(f"{self._label}: {text}")
        self.log(text)

    def fail(self, cause: str) -> None:
        tell(f"{self._label}: {FAILED}{cause}")
        self.log(FAILED + cause)

    def progress(self, what: str, done: int, total: int) -> None:
        if time.monotonic() - self._last >= QUIET_SECONDS:
            self._last = time.monotonic()
            self.say(f"{done} of {total} {what}")


_adapters: dict[Any, Any] = {}


def _adapter(kind: Any) -> Any:
    from pydantic import TypeAdapter

    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


@dataclass(frozen=True)
class Job:
    inputs: list[Path]
    outputs: list[Path]
    params: str
    threads: int
    reporter: Reporter

    @property
    def sequence(self) -> str:
        return self.outputs[0].parts[1]

    def spec(self, kind: type[Spec], key: str | None = None) -> Spec:
        """The params, or one of them, as a settings object."""
        text = self.params if key is None else json.dumps(json.loads(self.params)[key])
        return _adapter(kind).validate_json(text)

    def all(self, pattern: str) -> list[Path]:
        """The inputs among the sequence's own products whose paths end so, in their order."""
        home = self.outputs[0].parts[:2]
        return [path for path in self.inputs if path.parts[:2] == home and path.match(pattern)]

    def input(self, pattern: str) -> Path:
        return self.all(pattern)[0]

    def output(self, name: str) -> Path:
        return next(path for path in self.outputs if path.name == name)

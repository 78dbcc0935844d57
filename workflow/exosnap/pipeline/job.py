"""What a rule passes on to its step."""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO, TypeVar

Spec = TypeVar("Spec")

QUIET_SECONDS = 10.0  # between two lines of progress


class Reporter:
    """Writes to the job's log, and to the terminal what a user should see."""

    def __init__(self, log: TextIO, label: str) -> None:
        self._log, self._label = log, label
        self._began = self._last = time.monotonic()

    def log(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:7.2f} s  {text}", file=self._log, flush=True)

    def say(self, text: str) -> None:
        print(f"exosnap: {self._label}: {text}", file=sys.stderr, flush=True)
        self.log(text)

    def progress(self, what: str, done: int, total: int) -> None:
        if time.monotonic() - self._last >= QUIET_SECONDS:
            self._last = time.monotonic()
            self.say(f"{done} of {total} {what}")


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
        from pydantic import TypeAdapter

        text = self.params if key is None else json.dumps(json.loads(self.params)[key])
        return TypeAdapter(kind).validate_json(text)

    def all(self, pattern: str) -> list[Path]:
        """The inputs among the sequence's own products whose paths end so, in their order."""
        home = self.outputs[0].parts[:2]
        return [path for path in self.inputs if path.parts[:2] == home and path.match(pattern)]

    def input(self, pattern: str) -> Path:
        return self.all(pattern)[0]

    def output(self, name: str) -> Path:
        return next(path for path in self.outputs if path.name == name)

"""Showing a run's progress: a bar on a terminal, and a few plain lines elsewhere."""

import os
import sys
import threading
from contextlib import suppress
from typing import TextIO

from exosnap.pipeline.progress import Progress

_TICK_S = 0.25
_FEWEST_S, _MOST_S = 5, 600  # between two plain lines, which otherwise come with each tenth
_LAYOUT = "{percentage:3.0f}% |{bar:20}| {desc}"


def in_words(seconds: float) -> str:
    """A time, with no more digits than a person wants."""
    if seconds < 89.5:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5370 else f"{seconds / 3600:.1f} h"


class Display:
    """It draws from a thread of its own. Hold `lock` to change the progress."""

    def __init__(self, progress: Progress, named: bool, stream: TextIO | None = None) -> None:
        """With `named`, the stage comes with its sequence's name."""
        self.lock = threading.Lock()
        self._progress, self._named, self._stream = progress, named, stream or sys.stderr
        self._fraction, self._stage, self._printed = 0.0, "starting", (0, 0.0)
        self._bar, self._closed = None, threading.Event()
        if self._stream.isatty() and os.environ.get("TERM") != "dumb":
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own needs shared memory
            self._bar = tqdm(
                desc="starting",
                total=1,
                file=self._stream,
                bar_format=_LAYOUT,
                leave=False,
                dynamic_ncols=True,
            )

    def follow(self) -> None:
        def tick() -> None:
            while not self._closed.wait(_TICK_S):
                with suppress(OSError):  # the terminal has gone
                    self.draw()

        threading.Thread(target=tick, daemon=True).start()

    def draw(self) -> None:
        with self.lock:
            if self._closed.is_set():
                return
            fraction, left = self._progress.outlook()
            self._fraction = min(max(self._fraction, fraction), 0.99)
            if task := self._progress.current:
                self._stage = task.stage + f", {task.sequence}" * bool(
                    self._named and task.sequence
                )
            text = f"about {in_words(left)} left: {self._stage}"
            if self._bar is not None:
                self._bar.n = self._fraction
                self._bar.set_description_str(text)
            elif self._line_is_due(self._progress.elapsed_s):
                print(f"{self._fraction:4.0%}, {text}", file=self._stream, flush=True)

    def _line_is_due(self, spent: float) -> bool:
        tenth, (last_tenth, last_time) = int(10 * self._fraction), self._printed
        due = spent - last_time >= (_FEWEST_S if tenth > last_tenth else _MOST_S)
        if due:
            self._printed = tenth, spent
        return due

    def clear(self) -> None:
        """Make room for a line. The next tick draws the bar again."""
        if self._bar is not None and not self._closed.is_set():
            self._bar.clear()

    def close(self) -> None:
        with self.lock:
            self._closed.set()
            if self._bar is not None:
                self._bar.close()

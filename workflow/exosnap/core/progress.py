"""A progress bar for the calls of the library."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TextIO

#: Called with a label, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]

_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit}, {remaining} left"
_BAR: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def show_progress(file: TextIO | None = None) -> Iterator[None]:
    """Draw a progress bar for the calls in a ``with`` block, in a terminal or a notebook.

    It names the stage, and gives the time that is left in the stage's current step.

    Parameters
    ----------
    file : file, optional
        Where to draw it. The default is the standard error.

    Examples
    --------
    >>> import io
    >>> with exosnap.show_progress(text := io.StringIO()):
    ...     settings = exosnap.tune(sequence)
    >>> "searching for companions" in text.getvalue()
    True
    """
    from tqdm import tqdm

    with tqdm(
        desc="starting", total=1, unit="steps", file=file, bar_format=_LAYOUT, leave=False
    ) as bar:
        token = _BAR.set(bar)
        try:
            yield
        finally:
            _BAR.reset(token)


def begin(stage: str) -> None:
    """Tell any bar what the steps that follow are for."""
    if (bar := _BAR.get()) is not None:
        bar.desc, bar.unit = stage, "steps"
        bar.reset(1)


def advance(label: str, done: int, total: int) -> None:
    """The `Progress` of any bar."""
    if (bar := _BAR.get()) is not None:
        if done <= bar.n or (label, total) != (bar.unit, bar.total):
            bar.unit = label
            bar.reset(total)
        bar.update(done - bar.n)

"""The values that a sweep may try, and where it starts."""

from dataclasses import dataclass
from typing import Any

from exosnap.settings import Settings

#: The most columns in one solve that a sweep tries by itself. More can be pinned.
MAX_SWEPT_COLUMNS = 1000


@dataclass(frozen=True)
class Ladder:
    """The values of one setting, in order."""

    values: tuple[Any, ...]
    start: Any
    #: The ends beyond which other values exist, so that a sweep which stops there must say so.
    open_ends: tuple[Any, ...] = ()


def ladders(method: str, frames: int, pinned: dict[str, Any]) -> dict[str, Ladder]:
    """The ladders of the settings that are not pinned, in the order to climb them."""
    return {k: v for k, v in _ladders(method, frames, pinned).items() if k not in pinned}


def _ladders(method: str, frames: int, pinned: dict[str, Any]) -> dict[str, Ladder]:
    if method == "whole":  # it learns its own filter; this one only weights the frames' moments
        return {"high_pass": Ladder((0.5, 1.0, 2.0), 1.0), "low_pass": Ladder((0.3,), 0.3)}
    rungs = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
    rejection = Ladder(rungs, 0.5, (rungs[0], rungs[-1]))
    most = min(frames - 1, max(1, MAX_SWEPT_COLUMNS // pinned.get("batch_size", 1) - 1))
    found = {
        "n_refs": _counts((2, 4, 8, 14, 20, 30, 45, 65, 100, 150, 220), 30, most),
        "high_pass": Ladder((0.0, 0.3, 0.6, 1.0, 2.0), 1.0),
        "low_pass": Ladder((0.1, 0.3, 0.6, 1.0, 1.5), 0.3, (1.5,)),
    }
    if method == "loci":
        return {"rejection": rejection, **found}
    if method == "multi":  # a median needs several batches
        most = min(max(2, frames // 3), max(1, MAX_SWEPT_COLUMNS // (pinned.get("n_refs", 1) + 1)))
        return {"batch_size": _counts((2, 4, 6, 10, 14, 20, 30), 4, most), **found}
    if method == "pca":
        forms = (True,) if pinned.keys() & {"n_refs", "rejection"} else (True, False)
        stack = Ladder(("mean", "median"), "mean")
        return {"rejection": rejection, **found, "annular": Ladder(forms, True), "stack": stack}
    return found


def _counts(rungs: tuple[int, ...], start: int, most: int) -> Ladder:
    values = tuple(sorted({min(rung, most) for rung in rungs}))
    return Ladder(values, min(start, most), (values[-1],) if values[-1] < most else ())


def columns(settings: Settings) -> int:
    """The size of the largest solve."""
    return (settings.batch_size or 1) * ((settings.n_refs or 0) + 1)

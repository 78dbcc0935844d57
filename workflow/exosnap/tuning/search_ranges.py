"""The values that a sweep may try, and where it starts."""

from dataclasses import dataclass
from typing import Any

from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.settings import Settings

#: The most columns in one solve that a sweep tries by itself. More can be pinned.
MAX_SWEPT_COLUMNS = 1000


@dataclass(frozen=True)
class SearchRange:
    """The values of one setting, in order."""

    values: tuple[Any, ...]
    start: Any
    #: The ends beyond which other values exist, so that a sweep which stops there must say so.
    open_ends: tuple[Any, ...] = ()


def search_ranges(method: str, grid: Grid, pinned: dict[str, Any]) -> dict[str, SearchRange]:
    """The ladders of the settings that are not pinned, in the order to climb them."""
    return {k: v for k, v in _search_ranges(method, grid, pinned).items() if k not in pinned}


def _whole_ladders(grid: Grid, pinned: dict[str, Any]) -> dict[str, SearchRange]:
    """On one channel `whole` learns its own filter, and this one only weights the moments."""
    high, low = SearchRange((0.5, 1.0, 2.0), 1.0), SearchRange((0.3,), 0.3)
    if grid.channels > 1:
        high, low = SearchRange((0.1, 0.2, 0.35, 0.5, 0.8, 2.0), 0.2), SearchRange((0.01,), 0.01)
    found = {"high_pass": high, "low_pass": low}
    if grid.references and "rdi" in pinned.get("use", ("rdi",)):
        found["n_refs"] = _counts((3, 10, 30, 100, 300), 100, grid.references)
    return found


def _search_ranges(method: str, grid: Grid, pinned: dict[str, Any]) -> dict[str, SearchRange]:
    if method == "whole":
        return _whole_ladders(grid, pinned)
    frames = len(grid.frames)
    rungs = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
    rejection = SearchRange(rungs, 0.5, (rungs[0], rungs[-1]))
    most = min(frames - 1, max(1, MAX_SWEPT_COLUMNS // pinned.get("batch_size", 1) - 1))
    found = {
        "n_refs": _counts((2, 4, 8, 14, 20, 30, 45, 65, 100, 150, 220), 30, most),
        "high_pass": SearchRange((0.0, 0.3, 0.6, 1.0, 2.0), 1.0),
        "low_pass": SearchRange((0.1, 0.3, 0.6, 1.0, 1.5), 0.3, (1.5,)),
    }
    if method == "loci":
        return {"rejection": rejection, **found}
    if method == "tloci":
        shares = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97)
        return {"contamination": SearchRange(shares, 0.35, (shares[-1],)), **found}
    if method == "hybrid":
        overlapping = _counts((1, 2, 4, 8, 14, 20, 30, 45, 65), 8, most)
        modes = _counts((1, 2, 4, 8, 14, 20, 30, 45, 65, 100), 14, min(most, 100))
        return {"eigenimages": modes, **found, "n_refs": overlapping}
    if method == "multi":  # a median needs several batches
        most = min(
            max(2, len(grid.transforms.targets) // 3),
            max(1, MAX_SWEPT_COLUMNS // (pinned.get("n_refs", 1) + 1)),
        )
        return {"batch_size": _counts((2, 4, 6, 10, 14, 20, 30), 4, most), **found}
    if method == "pca":
        forms = (
            (True,) if pinned.keys() & {"n_refs", "rejection"} or not grid.is_adi else (True, False)
        )
        stack = SearchRange(("mean", "median"), "mean")
        return {
            "rejection": rejection,
            **found,
            "annular": SearchRange(forms, True),
            "stack": stack,
        }
    return found


def _counts(rungs: tuple[int, ...], start: int, most: int) -> SearchRange:
    values = tuple(sorted({min(rung, most) for rung in rungs}))
    return SearchRange(values, min(start, most), (values[-1],) if values[-1] < most else ())


def columns(settings: Settings) -> int:
    """The size of the largest solve."""
    return (settings.batch_size or 1) * ((settings.n_refs or 0) + 1)

"""The values that a sweep may try."""

from dataclasses import dataclass

#: The most columns in one solve that a sweep tries by itself. More can be pinned.
MAX_SWEPT_COLUMNS = 1000


@dataclass(frozen=True)
class Ladder:
    """Rising values of one setting."""

    values: tuple[float, ...]
    start: float
    #: The ends beyond which other values exist, so that a sweep which stops there must say so.
    open_ends: tuple[float, ...] = ()

    def nearest(self, value: float) -> float:
        return min(self.values, key=lambda rung: abs(rung - value))


def ladders(method: str, frames: int) -> dict[str, Ladder]:
    """The method's ladders for a sequence of so many frames, in the order to climb them."""
    found = {
        "n_refs": _counts((2, 4, 8, 14, 20, 30, 45, 65, 100, 150, 220), 30, frames - 1),
        "high_pass": Ladder((0.0, 0.2, 0.4, 0.6, 0.85, 1.2, 2.0), 0.6),
        "low_pass": Ladder((0.1, 0.25, 0.5, 1.0, 1.5, 2.0), 0.5),
    }
    if method == "loci":
        rungs = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
        return {"rejection": Ladder(rungs, 0.5, (rungs[0], rungs[-1])), **found}
    if method == "multi":  # a median needs several batches
        return {
            "batch_size": _counts((2, 3, 5, 7, 10, 14, 20, 30), 5, max(2, frames // 3)),
            **found,
        }
    return found


def _counts(rungs: tuple[int, ...], start: int, most: int) -> Ladder:
    values = tuple(sorted({min(rung, most) for rung in rungs}))
    return Ladder(values, min(start, most), (values[-1],) if values[-1] < most else ())

"""What a method is.

Snakemake imports every method to check a configuration. So a method's module imports its
numerics only inside the functions that use them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from exosnap.core.errors import InputError
from exosnap.model.parameters import STRATEGIES
from exosnap.preprocessing.grid import Grid

if TYPE_CHECKING:
    from exosnap.subtraction.engines.base import Engine, RunOptions

Given = dict[str, Any]  # settings by name

#: The most columns in one solve that a sweep tries by itself. More can be pinned.
MAX_SWEPT_COLUMNS = 1000


@dataclass(frozen=True)
class SearchRange:
    """The values of one setting that a sweep may try, in order."""

    values: tuple[Any, ...]
    start: Any
    #: The ends beyond which other values exist, so that a sweep which stops there must say so.
    open_ends: tuple[Any, ...] = ()

    @classmethod
    def of_counts(cls, counts: tuple[int, ...], start: int, most: int) -> SearchRange:
        values = tuple(sorted({min(count, most) for count in counts}))
        return cls(values, min(start, most), (values[-1],) if values[-1] < most else ())


FILTERS = {
    "high_pass": SearchRange((0.0, 0.3, 0.6, 1.0, 2.0), 1.0),
    "low_pass": SearchRange((0.1, 0.3, 0.6, 1.0, 1.5), 0.3, (1.5,)),
}
REJECTION = SearchRange((0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0), 0.5, (0.05, 3.0))
STACK = SearchRange(("mean", "median"), "mean")


@dataclass(frozen=True)
class Offer:
    """What a sequence has that can tell a planet from a speckle."""

    turns: bool
    channels: int
    references: bool


class Method(ABC):
    """A way to subtract the star. `methods/__init__.py` lists them."""

    name: str
    description: str  # LaTeX, that ends the sentence "the star was subtracted by"
    settings: tuple[str, ...]  # that it has, beside the filters, `use` and `bag`
    strategies: tuple[str, ...] = STRATEGIES
    is_matched_filter = False  # whether sources can be fitted with its settings
    slow_trials = False  # whether a sweep saves time by giving up those that are hopeless
    alpha_step = 0.5  # decades between the values that a sweep tries
    memory, time, threads = 2, 15, 1  # as multiples of the default method's; and of use on ADI

    @abstractmethod
    def engine(self, grid: Grid, options: RunOptions) -> Engine:
        """The numerics that reduce this grid."""

    @abstractmethod
    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        """What a sweep varies, in the order to vary it. `radial_setting` is not among them."""

    @property
    def radial_setting(self) -> str | None:
        """The name of the setting that is tuned for each radius."""
        return next((name for name in ("alpha", "n_modes") if name in self.settings), None)

    def unswept(self, grid: Grid) -> Given:
        """Values that a sweep keeps, unless others are pinned."""
        return {"use": self.strategies}

    def optional(self, given: Given) -> tuple[str, ...]:
        """Those of its settings that it can do without."""
        return ()

    def check(self, given: Given) -> None:
        """Raise an `InputError` for settings that do not go together."""
        for name in ("l1", "throughput_floor"):
            if given.get(name) and given.get("solver") != "convex":
                raise InputError(f"{name}: only the convex solver offers it. Add solver: convex.")

    def check_data(self, given: Given, offer: Offer) -> None:
        """Raise an `InputError` for settings that do not suit a sequence."""
        has = {"adi": offer.turns, "sdi": offer.channels > 1, "rdi": offer.references}
        offered = [name for name in self.strategies if has[name]]
        if not offered and self.strategies != STRATEGIES:
            raise InputError(
                f"{self.name} works by {' or '.join(self.strategies).upper()}, which this "
                "sequence does not offer. Choose another method."
            )
        if not set(given.get("use", offered)) & set(offered):
            raise InputError(
                f"use: this sequence offers only {' and '.join(offered)}. Add that, or remove "
                "'use'."
            )

    def _require_low_pass(self, given: Given) -> None:
        """A Fourier series round an annulus needs frames that hold no finer detail than it does."""
        if given.get("low_pass") == 0:
            raise InputError(
                f"low_pass: {self.name} needs some. Give a value above 0, such as 0.1."
            )

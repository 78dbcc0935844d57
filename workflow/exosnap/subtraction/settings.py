"""The settings of a reduction: those that a user may pin, and those that tuning arrives at."""

from __future__ import annotations

from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from exosnap.core.errors import InputError

PAPER_METHODS = ("loci", "tloci", "single", "multi", "hybrid")
METHODS = (*PAPER_METHODS, "whole", "pca")
DEFAULT_METHOD = "whole"
COMPARED = ("loci", "single", "multi")  # in the paper's figures

#: The most columns (targets × references) in one solve. Its Gram matrix is then 128 MB.
MAX_COLUMNS = 4000

#: Settings that only some methods have.
_OWNERS = {
    "alpha": (*PAPER_METHODS, "whole"),
    "n_refs": METHODS,
    "batch_size": ("multi",),
    "batch_by": ("multi",),
    "rejection": ("loci", "pca"),
    "contamination": ("tloci",),
    "eigenimages": ("hybrid",),
    "n_modes": ("pca",),
    "annular": ("pca",),
    "mirror": ("whole",),
    "geometry": PAPER_METHODS,
    "solver": PAPER_METHODS,
    "l1": PAPER_METHODS,
    "throughput_floor": ("single", "multi", "hybrid"),
    "stack": (*PAPER_METHODS, "pca"),
    "score_on": PAPER_METHODS,
}


def _rising(profile: tuple[tuple[float, Any], ...]) -> tuple[tuple[float, Any], ...]:
    if not profile or any(b[0] <= a[0] for a, b in pairwise(profile)):
        raise ValueError("give [separation in lambda/D, value] pairs, by rising separation")
    return profile


Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
Penalty = Annotated[float, Field(ge=1e-12, le=1e6)]
Alpha = Penalty | Annotated[tuple[tuple[Positive, Penalty], ...], AfterValidator(_rising)]
Modes = Count | Annotated[tuple[tuple[Positive, Count], ...], AfterValidator(_rising)]
Filter = Annotated[float, Field(ge=0, le=2)]
Floor = Annotated[float, Field(gt=0, lt=1)]
L1 = Annotated[float, Field(ge=0)]
Geometry = Literal["ring", "paper"]
Solver = Literal["closed", "newton", "bfgs", "convex"]
Statistic = Literal["median", "mean"]
BatchBy = Literal["time", "correlation"]
Use = Annotated[
    tuple[Literal["adi", "sdi", "rdi"], ...],
    Field(min_length=1),
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value),
]


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def parse(kind: type[Model], values: dict[str, Any]) -> Model:
    """Validate keyword arguments, with a plain message for the first that is wrong."""
    for name in values.keys() - kind.model_fields.keys():
        nearest = get_close_matches(name, kind.model_fields, n=1, cutoff=0)[0]
        raise InputError(f"{name}: no such setting. The nearest is {nearest}.")
    try:
        return kind(**values)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        raise InputError(f"{name}: {first['msg']}, not {values[name]!r}.") from None


class Companion(_Closed):
    """A source that is kept out of tuning, weights and limits."""

    separation: Positive  # lambda/D
    pa_deg: float
    contrast: float
    channels: tuple[float, ...] = ()  # its contrast in each, if there are several


class _Swept(_Closed):
    high_pass: Filter | None = None
    low_pass: Filter | None = None
    alpha: Alpha | None = None
    n_refs: Count | None = None
    batch_size: Count | None = None
    rejection: Positive | None = None
    contamination: Positive | None = None
    eigenimages: Annotated[int, Field(ge=1, le=200)] | None = None
    n_modes: Modes | None = None
    annular: bool | None = None


class Variant(_Swept):
    """The settings that a sweep varies. None marks one that the method does not have."""

    high_pass: Filter = 1.0
    low_pass: Filter = 0.3


class Pins(_Swept):
    """Settings fixed by the user. docs/configuration.md describes each."""

    use: Use | None = None
    batch_by: BatchBy | None = None
    mirror: bool | None = None
    geometry: Geometry | None = None
    solver: Solver | None = None
    l1: L1 | None = None
    throughput_floor: Floor | None = None
    stack: Statistic | None = None
    score_on: Literal["backwards", "validation"] | None = None
    bag: Annotated[int, Field(ge=1, le=16)] | None = None

    def given(self) -> dict[str, Any]:
        """The settings that are pinned."""
        return {name: value for name, value in self if value is not None}

    def check(self, method: str) -> None:
        """Refuse settings, and combinations of them, that `method` does not support."""
        _check_combination(method, self.given())


class Settings(Variant):
    """All that defines a reduction, as `exosnap.tune` returns it.

    Lengths are in lambda/D, so settings carry over to any sequence of the same geometry.
    `bag` holds further variants, whose images are averaged with that of the main one.
    `companions` are those of the sequence that was tuned on. They stay in the image.
    """

    method: str = DEFAULT_METHOD
    use: Use = ("adi", "sdi", "rdi")
    batch_by: BatchBy | None = None
    mirror: bool = False
    geometry: Geometry = "ring"
    solver: Solver = "closed"
    l1: L1 = 0.0
    throughput_floor: Floor | None = None
    stack: Statistic = "median"
    bag: tuple[Variant, ...] = ()
    companions: tuple[Companion, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({member.low_pass > 0 for member in self.members()}) > 1:
            raise ValueError("bag: low_pass must be 0 in all of its variants, or in none.")
        for member in self.members():
            given = member.model_dump(exclude_defaults=True)
            _check_combination(self.method, given)
            for name in Variant.model_fields.keys() & _OWNERS.keys() - given.keys():
                if self.method in _OWNERS[name] and not _optional(name, self.method, given):
                    raise ValueError(f"{name}: {self.method} needs it. Give it, or call tune().")
        return self

    def members(self) -> list[Settings]:
        """The plain reductions that make up the bag, the main one first."""
        variants = [{}, *(dict(each) for each in self.bag)]
        return [self.model_copy(update={**each, "bag": ()}) for each in variants]

    def variant(self) -> Variant:
        """The swept settings alone."""
        return Variant(**{name: getattr(self, name) for name in Variant.model_fields})

    def relevant(self) -> dict[str, Any]:
        """The settings that the method has, as plain values."""
        values = self.model_dump(mode="json", exclude_none=True)
        return {k: v for k, v in values.items() if self.method in _OWNERS.get(k, METHODS)}

    def radial_at(self, separation: float) -> float:
        """The setting that varies with radius, at a separation in lambda/D."""
        profile = getattr(self, radial_setting(self.method))
        if not isinstance(profile, tuple):
            return profile
        separations, values = np.transpose(profile)
        return float(np.exp(np.interp(separation, separations, np.log(values))))


def radial_setting(method: str) -> str:
    """The name of the method's setting that is tuned for each radius."""
    return "n_modes" if method == "pca" else "alpha"


def _optional(name: str, method: str, given: dict[str, Any]) -> bool:
    """Without `n_refs`, `whole` takes all the reference stars' frames."""
    return _unused(name, given) or (name, method) == ("n_refs", "whole")


def _unused(name: str, given: dict[str, Any]) -> bool:
    return name in ("n_refs", "rejection") and given.get("annular") is False


def _check_combination(method: str, given: dict[str, Any]) -> None:
    if method not in METHODS:
        raise InputError(f"method: there is no {method!r}. Choose from {', '.join(METHODS)}.")
    for name, owners in _OWNERS.items():
        if name in given and method not in owners:
            raise InputError(
                f"{name}: {method} has no such setting (it belongs to {', '.join(owners)}). "
                "Remove it."
            )
        if name in given and _unused(name, given):
            raise InputError(f"{name}: full-frame PCA uses every frame. Remove it, or 'annular'.")
    if method not in PAPER_METHODS and given.get("low_pass") == 0:
        raise InputError(f"low_pass: {method} needs some. Give a value above 0, such as 0.1.")
    for name in ("l1", "throughput_floor"):
        if given.get(name) and given.get("solver") != "convex":
            raise InputError(f"{name}: only the convex solver offers it. Add solver: convex.")
    columns = given.get("batch_size", 1) * (given.get("n_refs", 1) + 1)
    if columns > MAX_COLUMNS:
        raise InputError(
            f"batch_size × (n_refs + 1) is {columns}, and the limit is {MAX_COLUMNS}. "
            "Lower one of them."
        )


def check_data(
    method: str, given: dict[str, Any], channels: int, references: bool, turns: bool
) -> None:
    """Refuse settings that do not suit a sequence, which may have references, and may turn."""
    offered = [
        name for name, has in (("adi", turns), ("sdi", channels > 1), ("rdi", references)) if has
    ]
    if not set(given.get("use", offered)) & set(offered):
        raise InputError(
            f"use: this sequence offers only {' and '.join(offered)}. Add that, or remove 'use'."
        )
    if given.get("mirror") and channels > 1:
        raise InputError("mirror: it works on one channel only. Remove it, or choose a channel.")
    if given.get("annular") is False and (channels > 1 or references):
        raise InputError("annular: full-frame PCA is for ADI alone. Remove the setting.")
    if method == "whole" and "n_refs" in given and not references:
        raise InputError(
            "n_refs: for whole it counts frames of reference stars. Give some, or remove it."
        )

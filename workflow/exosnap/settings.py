"""The settings of a reduction: those that a user may pin, and those that tuning arrives at."""

from __future__ import annotations

from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from exosnap.errors import InputError

METHODS = ("loci", "single", "multi")
DEFAULT_METHOD = "multi"

#: The most columns (targets × references) in one solve. Its Gram matrix is then 128 MB.
MAX_COLUMNS = 4000

#: Settings that only some methods have.
_OWNERS = {
    "batch_size": ("multi",),
    "batch_by": ("multi",),
    "rejection": ("loci",),
    "throughput_floor": ("single", "multi"),
}


def _rising(profile: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not profile or any(b[0] <= a[0] for a, b in pairwise(profile)):
        raise ValueError("give [separation in lambda/D, alpha] pairs, by rising separation")
    return profile


Positive = Annotated[float, Field(gt=0)]
Penalty = Annotated[float, Field(ge=1e-12, le=1e6)]
Alpha = Penalty | Annotated[tuple[tuple[Positive, Penalty], ...], AfterValidator(_rising)]
Count = Annotated[int, Field(ge=1)]
HighPass = Annotated[float, Field(ge=0, le=2)]
Exponent = Annotated[float, Field(ge=0, le=2)]
Floor = Annotated[float, Field(gt=0, lt=1)]
Geometry = Literal["ring", "paper"]
Solver = Literal["closed", "newton", "bfgs", "convex"]
Statistic = Literal["median", "mean"]
BatchBy = Literal["time", "correlation"]


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Pins(_Closed):
    """Settings fixed by the user. What is left out is tuned, or takes its default."""

    high_pass: HighPass | None = Field(
        None, description="Corner of the high-pass filter, in D/lambda; 0 for none. Tuned."
    )
    low_pass: Exponent | None = Field(
        None, description="Power of the PSF's transfer function in the filter; 0 for none. Tuned."
    )
    n_refs: Count | None = Field(None, description="References for each target frame. Tuned.")
    alpha: Alpha | None = Field(
        None,
        description="L2 penalty, as a fraction of the temporal variance: one number, or "
        "[separation in lambda/D, alpha] pairs. Tuned for each separation.",
    )
    batch_size: Count | None = Field(None, description="multi: targets in a batch. Tuned.")
    rejection: Positive | None = Field(
        None, description="loci: least motion of a planet in a reference, in lambda/D. Tuned."
    )
    batch_by: BatchBy | None = Field(
        None, description="multi: group targets by time (default) or by correlation."
    )
    geometry: Geometry | None = Field(
        None, description="Shape of the regions: ring (default), or paper."
    )
    solver: Solver | None = Field(
        None, description="closed (default), newton, bfgs or convex. All reach the same optimum."
    )
    l1: Annotated[float, Field(ge=0)] | None = Field(
        None, description="L1 penalty, in the units of alpha. Needs solver: convex."
    )
    throughput_floor: Floor | None = Field(
        None,
        description="Least throughput anywhere in a subtraction region, before it is corrected. "
        "Needs solver: convex.",
    )
    stack: Statistic | None = Field(
        None, description="Contrast-weighted median (default) or mean of the batches."
    )
    score_on: Literal["backwards", "validation"] | None = Field(
        None, description="Tune on the backwards-rotated reduction (default) or validation regions."
    )
    bag: Annotated[int, Field(ge=1, le=16)] | None = Field(
        None, description="Average the images of this many of the best settings. Default: 1."
    )

    @classmethod
    def parse(cls, values: dict[str, Any]) -> Self:
        """Validate keyword arguments, with a plain message for the first that is wrong."""
        for name in values.keys() - cls.model_fields.keys():
            nearest = get_close_matches(name, cls.model_fields, n=1, cutoff=0)[0]
            raise InputError(f"{name}: no such setting. The nearest is {nearest}.")
        try:
            return cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
            name = first["loc"][0]
            raise InputError(f"{name}: {first['msg']}, not {values[str(name)]!r}.") from None

    def given(self) -> dict[str, Any]:
        """The settings that are pinned."""
        return {name: value for name, value in self if value is not None}

    def check(self, method: str) -> None:
        """Refuse settings, and combinations of them, that `method` does not support."""
        _check_combination(method, self.given())


class Variant(_Closed):
    """The settings that a sweep varies. `Pins` describes each."""

    high_pass: HighPass = 0.6
    low_pass: Exponent = 0.5
    n_refs: Count = 30
    alpha: Alpha = 0.01
    batch_size: Count | None = None
    rejection: Positive | None = None

    def alpha_at(self, separation: float) -> float:
        """The penalty at a separation in lambda/D, interpolated in the logarithm."""
        if not isinstance(self.alpha, tuple):
            return self.alpha
        separations, alphas = np.transpose(self.alpha)
        return float(np.exp(np.interp(separation, separations, np.log(alphas))))


class Settings(Variant):
    """All that defines a reduction, as `exosnap.tune` returns it.

    Lengths are in lambda/D, so settings carry over to any sequence of the same geometry.
    `bag` holds further variants, whose images are averaged with that of the main one.
    """

    method: str = DEFAULT_METHOD
    batch_by: BatchBy | None = None
    geometry: Geometry = "ring"
    solver: Solver = "closed"
    l1: Annotated[float, Field(ge=0)] = 0.0
    throughput_floor: Floor | None = None
    stack: Statistic = "median"
    bag: tuple[Variant, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({member.low_pass > 0 for member in self.members()}) > 1:
            raise ValueError("bag: low_pass must be 0 in all of its variants, or in none.")
        for member in self.members():
            _check_combination(self.method, {k: v for k, v in member if v is not None})
            for name in ("batch_size", "rejection"):
                if self.method in _OWNERS[name] and getattr(member, name) is None:
                    raise ValueError(f"{name}: {self.method} needs it. Give it, or call tune().")
        return self

    def members(self) -> list[Settings]:
        """The plain reductions that make up the bag, the main one first."""
        return [self.model_copy(update={**dict(each), "bag": ()}) for each in ({}, *self.bag)]

    def variant(self) -> Variant:
        """The swept settings alone."""
        return Variant(**{name: getattr(self, name) for name in Variant.model_fields})


def _check_combination(method: str, given: dict[str, Any]) -> None:
    if method not in METHODS:
        raise InputError(f"method: there is no {method!r}. Choose from {', '.join(METHODS)}.")
    for name, owners in _OWNERS.items():
        if name in given and method not in owners:
            raise InputError(
                f"{name}: {method} has no such setting (it belongs to {' and '.join(owners)}). "
                "Remove it."
            )
    for name in ("l1", "throughput_floor"):
        if given.get(name) and given.get("solver") != "convex":
            raise InputError(f"{name}: only the convex solver offers it. Add solver: convex.")
    columns = given.get("batch_size", 1) * (given.get("n_refs", 1) + 1)
    if columns > MAX_COLUMNS:
        raise InputError(
            f"batch_size × (n_refs + 1) is {columns}, and the limit is {MAX_COLUMNS}. "
            "Lower one of them."
        )

"""What counts as a detection, and how hard a limit is checked."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from exosnap.core.statistics import FIVE_SIGMA

REDUCTIONS = 6  # with injected planets

Reductions = Annotated[int, Field(ge=1, le=1000)]


class Criterion(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    false_positive_probability: Annotated[float, Field(ge=1e-12, le=0.1)] = FIVE_SIGMA
    """The probability that noise passes the threshold at one position."""
    completeness: Annotated[float, Field(ge=0.01, le=0.9999)] = 0.5
    """The fraction of planets at the limit that are detected."""
    noise: Literal["gaussian", "laplace"] = "gaussian"
    """The distribution that is assumed for the noise."""

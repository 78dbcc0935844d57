"""What all sections of a configuration share. Each is closed: an unknown key is an error."""

import difflib
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def require_known(word: object, valid: Collection[str], kind: str) -> None:
    """Refuse a word that is not among the valid ones, naming the nearest of them."""
    if word not in list(valid):
        nearest = difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0)[0]
        raise ValueError(
            f"unknown {kind} '{word}'. Did you mean '{nearest}'? "
            f"The valid {kind}s are {', '.join(valid)}."
        )


def section(value: Any, valid: Collection[str], kind: str = "key") -> dict[str, Any]:
    """The section's entries; a key with no value counts as left out."""
    if not isinstance(value, dict):
        raise ValueError(f"expected indented 'key: value' lines here, not {value!r}.")
    for key in value:
        require_known(key, valid, kind)
    return {key: entry for key, entry in value.items() if entry is not None}


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


FileName = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Files = Annotated[list[FileName], BeforeValidator(listed)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _closed(cls, value: Any) -> Any:
        return section(cls._prepare(value), cls.model_fields)

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        return value


class TableKeys(Section):
    """A table: just a file name, or the name with what settles a doubt about its contents."""

    file: FileName
    column: Annotated[int, Field(strict=True)] | str | None = None
    unit: str | None = None
    decimal: Literal[".", ","] | None = None
    sign: Literal[1, -1] | None = None
    extension: Annotated[int, Field(strict=True, ge=0)] | str | None = None

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("expected the name of a file that holds the numbers, not a list.")
        return {"file": value} if isinstance(value, str) else value

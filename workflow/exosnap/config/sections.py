"""What all sections of a configuration share: each is closed, and its faults are put in words."""

import difflib
from collections.abc import Collection
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from exosnap.core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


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
    """A FITS, CSV or text file."""
    column: Annotated[int, Field(strict=True)] | str | None = None
    """The column to read, by its heading or by its number, counted from 1."""
    unit: str | None = None
    """The unit of the values, where the file gives none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sign: Literal[1, -1] | None = None
    """-1 reverses the sign of angles."""
    extension: Annotated[int, Field(strict=True, ge=0)] | str | None = None
    """The FITS extension with the table, by its name or by its number, counted from 0."""

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("expected the name of a file that holds the numbers, not a list.")
        return {"file": value} if isinstance(value, str) else value


def validate(kind: type[Model], document: Any, within: str = "") -> Model:
    try:
        return kind.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    first = errors[0]
    place = _place(first["loc"], document)
    if first["type"] == "missing":
        text = f"'{first['loc'][-1]}' is missing."
    elif first["type"] == "value_error":
        text = str(first["ctx"]["error"])
    else:  # a key that takes several types fails once for each of them
        wishes = [e["msg"] for e in errors if _place(e["loc"], document) == place]
        wanted = ", or ".join(dict.fromkeys(wish[0].lower() + wish[1:] for wish in wishes))
        text = f"{first['input']!r} is not valid: {wanted}."
    place = ".".join(filter(None, (within, place)))
    raise InputError(f"{place}: {text}" if place else text)


def _place(location: tuple[int | str, ...], section: Any) -> str:
    """The part of an error's location that the user wrote."""
    keys = []
    for key in location:
        if isinstance(key, int):  # in a list, which one item may stand for
            section = section[key] if isinstance(section, list) else section
            continue
        if not isinstance(section, dict) or key not in section:
            break
        keys.append(key)
        section = section[key]
    return ".".join(keys)

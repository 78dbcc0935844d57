"""Validation whose first fault is put in words, at the place where the user wrote it."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from exosnap.core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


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

"""From a configuration file to a `Config`, or to one message that says what is wrong."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exosnap.config.resolve import Paths, resolve
from exosnap.config.schema import ConfigKeys, SequenceKeys, require_known
from exosnap.config.specs import Config, SequenceSpec
from exosnap.errors import InputError, located
from exosnap.files.documents import read_yaml
from exosnap.files.versions import FORMAT_VERSION, check_format
from exosnap.settings import Pins

SIMULATED = "results/{sequence}/simulated"

_BESIDE_EXAMPLE = ("example", "inner_radius", "outer_radius", "flag_hot_pixels", "settings")


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a configuration. No data file is opened.

    ``overrides`` are laid over the file's keys. Paths come back relative to the working
    directory where they lie inside it, so that moving the whole folder rebuilds nothing.
    """
    document = _merge(read_yaml(path), overrides or {})
    check_format(document.get("format_version", FORMAT_VERSION), path)
    with located(str(path)):
        keys = _validate(_with_examples(document))
        paths = Paths(path.absolute().parent)
        sequences = {name: _resolve(name, keys, paths) for name in keys.sequences}
    return Config(tuple(keys.methods), sequences, keys.batch_jobs)


def _merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merge(base[key], value) if both else value
    return merged


def _with_examples(document: dict[str, Any]) -> dict[str, Any]:
    sequences = document.get("sequences")
    if not isinstance(sequences, dict):
        return document
    filled = {
        name: _example_keys(name, keys) if isinstance(keys, dict) and "example" in keys else keys
        for name, keys in sequences.items()
    }
    return {**document, "sequences": filled}


def _example_keys(name: str, keys: dict[str, Any]) -> dict[str, Any]:
    from exosnap.simulate.example import EXAMPLES

    try:
        require_known(keys["example"], EXAMPLES, "example")
    except ValueError as error:
        raise InputError(f"sequences.{name}.example: {error}") from None
    for key in keys:
        if key in SequenceKeys.model_fields and key not in _BESIDE_EXAMPLE:
            raise InputError(
                f"sequences.{name}: 'example' supplies its own data, so '{key}' cannot be given. "
                "To reduce your own files, leave out 'example'."
            )
    return EXAMPLES[keys["example"]].keys(Path(SIMULATED.format(sequence=name)).absolute()) | keys


def _validate(document: dict[str, Any]) -> ConfigKeys:
    try:
        return ConfigKeys.model_validate(document)
    except ValidationError as failure:
        raise InputError(_explain(failure, document)) from None


def _explain(failure: ValidationError, document: dict[str, Any]) -> str:
    """The first fault, in words. A key that takes several types fails once for each of them."""
    errors = failure.errors()
    first = errors[0]
    place = _place(first["loc"], document)
    if first["type"] == "missing":
        text = f"'{first['loc'][-1]}' is missing."
    elif first["type"] == "value_error":
        text = str(first["ctx"]["error"])
    else:
        wishes = [e["msg"] for e in errors if _place(e["loc"], document) == place]
        wanted = ", or ".join(dict.fromkeys(wish[0].lower() + wish[1:] for wish in wishes))
        text = f"{first['input']!r} is not valid: {wanted}."
    return f"{place}: {text}" if place else text


def _place(location: tuple[int | str, ...], section: Any) -> str:
    """The part of an error's location that the user wrote."""
    keys = []
    for key in location:
        if not isinstance(section, dict) or key not in section:
            break
        keys.append(str(key))
        section = section[key]
    return ".".join(keys)


def _resolve(name: str, config: ConfigKeys, paths: Paths) -> SequenceSpec:
    pins = {method: _pins(method, config, name) for method in config.methods}
    return resolve(name, config.sequences[name], pins, paths)


def _pins(method: str, config: ConfigKeys, name: str) -> Pins:
    """The method's pins for one sequence: the sequence's own laid over the shared ones."""
    own = config.sequences[name].settings.get(method)
    layers = [pins for pins in (config.settings.get(method), own) if pins is not None]
    merged = {key: getattr(pins, key) for pins in layers for key in pins.model_fields_set}
    with located(f"sequences.{name}.settings.{method}" if own else f"settings.{method}"):
        try:
            pins = Pins.model_validate(merged)
        except ValidationError as failure:
            raise InputError(_explain(failure, merged)) from None
        pins.check(method)
    return pins

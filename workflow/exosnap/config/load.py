"""From a configuration file to a `Config`, or to one message that says what is wrong."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exosnap.config.schema import ConfigKeys, SequenceKeys, TableKeys, require_known
from exosnap.config.specs import CalibrationSpec, Config, ObservationSpec, SequenceSpec
from exosnap.errors import InputError, located
from exosnap.files.documents import read_yaml
from exosnap.files.paths import find_files, locate
from exosnap.files.tables import Table
from exosnap.files.versions import FORMAT_VERSION, check_format
from exosnap.settings import Pins

SIMULATED = "results/{sequence}/simulated"
LAMBDA_OVER_D_RANGE = (0.5, 50.0)  # px; outside it, a unit is surely wrong

_BESIDE_EXAMPLE = ("example", "inner_radius", "outer_radius", "flag_hot_pixels", "settings")
_MAS_PER_RADIAN = math.degrees(3.6e6)


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a configuration. No data file is opened.

    ``overrides`` are laid over the file's keys. Paths come back relative to the working
    directory where they lie inside it, so that moving the whole folder rebuilds nothing.
    """
    document = _merge(read_yaml(path), overrides or {})
    check_format(document.get("format_version", FORMAT_VERSION), path)
    with located(str(path)):
        keys = _validate(_with_examples(document))
        paths = _Paths(path.absolute().parent)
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


@dataclass(frozen=True)
class _Paths:
    """Finds the files that a configuration in ``folder`` names."""

    folder: Path

    def file(self, name: str) -> Path:
        return _shortest(locate(name, self.folder))

    def files(self, patterns: list[str]) -> tuple[Path, ...]:
        return tuple(_shortest(path) for path in find_files(patterns, self.folder))

    def table(self, keys: TableKeys) -> Table:
        return Table(self.file(keys.file), keys.column, keys.unit, keys.decimal)


def _shortest(path: Path) -> Path:
    """One spelling for a file, however it was reached. A link keeps its own name."""
    path = Path(os.path.realpath(path.parent), path.name)
    inside = path.is_relative_to(Path.cwd())
    relative = path.relative_to(Path.cwd()) if inside else path
    if {"{", "}"} & set(str(relative)):
        raise InputError(f"{relative} has braces, which Snakemake takes for wildcards. Rename it.")
    return path if str(relative).startswith(("-", "~")) else relative


def _resolve(name: str, config: ConfigKeys, paths: _Paths) -> SequenceSpec:
    keys = config.sequences[name]
    with located(f"sequences.{name}.science"):
        science = paths.files(keys.science)
    with located(f"sequences.{name}"):
        calibration, observation = _calibration(keys, paths), _observation(keys, paths)
    pins = {method: _pins(method, config, name) for method in config.methods}
    return SequenceSpec(name, science, calibration, observation, pins, keys.example)


def _calibration(keys: SequenceKeys, paths: _Paths) -> CalibrationSpec:
    lambda_over_d = 1e-6 * keys.wavelength / keys.diameter * _MAS_PER_RADIAN / keys.pixel_scale
    low, high = LAMBDA_OVER_D_RANGE
    if not low <= lambda_over_d <= high:
        raise InputError(
            f"wavelength, diameter and pixel_scale make lambda/D {lambda_over_d:.3g} px, outside "
            f"the range of {low:g} to {high:g} px. Check their values and units."
        )
    return CalibrationSpec(
        center=keys.center,
        lambda_over_d=lambda_over_d,
        outer_radius=keys.outer_radius.pixels(keys.pixel_scale) if keys.outer_radius else None,
        saturation=keys.saturation,
        bad_pixels=paths.file(keys.bad_pixels) if keys.bad_pixels else None,
        flag_hot_pixels=keys.flag_hot_pixels,
    )


def _observation(keys: SequenceKeys, paths: _Paths) -> ObservationSpec:
    return ObservationSpec(
        angles=paths.table(keys.angles),
        pixel_scale_mas=keys.pixel_scale,
        angle_offset_deg=keys.angle_offset,
        psf=paths.file(keys.psf) if keys.psf else None,
        star_flux=keys.star_flux,
        inner_radius=keys.inner_radius.pixels(keys.pixel_scale) if keys.inner_radius else None,
        exposure_s=keys.exposure,
        cadence_s=keys.cadence,
        times=paths.table(keys.times) if keys.times else None,
        frame_flux=paths.table(keys.frame_flux) if keys.frame_flux else None,
        transmission=paths.table(keys.transmission) if keys.transmission else None,
    )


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

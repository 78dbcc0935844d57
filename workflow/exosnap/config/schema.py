"""The keys of a configuration file. Every section is closed: an unknown key is an error."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from exosnap.config.quantities import (
    Degrees,
    Distance,
    Metres,
    Microns,
    Milliarcseconds,
    Number,
    Positive,
    Seconds,
)
from exosnap.settings import DEFAULT_METHOD, METHODS, Pins

MAX_BATCH_JOBS = 1000
_MAX_NAME_BYTES = 200

_TO_SUPPLY = {
    "science": "Give the frames: a FITS file, a glob or a list.",
    "angles": "Angles are not read from headers: give a FITS, CSV or text file with one per frame.",
    "center": "The star is not searched for: give its 0-based [x, y] in the registered frames.",
    "pixel_scale": "Give it with a unit, as in '27.19 mas'.",
    "wavelength": "Give it with a unit, as in '3.8 um'.",
    "diameter": "Give the telescope's diameter with a unit, as in '8.2 m'.",
}


def require_known(word: object, valid: Collection[str], kind: str) -> None:
    """Refuse a word that is not among the valid ones, naming the nearest of them."""
    if word not in list(valid):
        nearest = difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0)[0]
        raise ValueError(
            f"unknown {kind} '{word}'. Did you mean '{nearest}'? "
            f"The valid {kind}s are {', '.join(valid)}."
        )


def _section(value: Any, valid: Collection[str], kind: str = "key") -> dict[str, Any]:
    """The section's entries; a key with no value counts as left out."""
    if not isinstance(value, dict):
        raise ValueError(f"expected indented 'key: value' lines here, not {value!r}.")
    for key in value:
        require_known(key, valid, kind)
    return {key: entry for key, entry in value.items() if entry is not None}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _methods(value: Any) -> list[str]:
    for name in _listed(value):
        require_known(name, METHODS, "method")
    return list(dict.fromkeys(_listed(value)))


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("expected two numbers, [x, y], written with decimal points.")
    return value


def check_name(name: str) -> str:
    """Refuse a sequence name that cannot be the name of a folder."""
    if (
        re.search(r"[/\\{}]|^[.\s]|\s$|^$", name)
        or not name.isprintable()
        or len(name.encode()) > _MAX_NAME_BYTES
    ):
        raise ValueError(
            f"{name!r} cannot name a folder. Use up to {_MAX_NAME_BYTES} bytes, with no slashes, "
            "braces or control characters, no leading dot, and no space at either end."
        )
    return name


FileName = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
PinsByMethod = Annotated[
    dict[str, Annotated[Pins, BeforeValidator(lambda value: _section(value, Pins.model_fields))]],
    BeforeValidator(lambda value: _section(value, METHODS, "method")),
]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _closed(cls, value: Any) -> Any:
        return _section(cls._prepare(value), cls.model_fields)

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        return value


class TableKeys(_Section):
    """A table: just a file name, or the name with what settles a doubt about its contents."""

    file: FileName
    column: Annotated[int, Field(strict=True)] | str | None = None
    unit: str | None = None
    decimal: Literal[".", ","] | None = None

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("expected the name of a file that holds the numbers, not a list.")
        return {"file": value} if isinstance(value, str) else value


class SequenceKeys(_Section):
    """One entry under ``sequences``. docs/configuration.md describes each key."""

    example: str | None = None
    science: Annotated[list[FileName], Field(min_length=1), BeforeValidator(_listed)]
    angles: TableKeys
    angle_offset: Degrees = 0.0
    psf: FileName | None = None
    star_flux: Positive | None = None
    center: Annotated[tuple[Number, Number], BeforeValidator(_pair)]
    pixel_scale: Milliarcseconds
    wavelength: Microns
    diameter: Metres
    inner_radius: Distance | None = None
    outer_radius: Distance | None = None
    exposure: Seconds | None = None
    times: TableKeys | None = None
    cadence: Seconds | None = None
    frame_flux: TableKeys | None = None
    transmission: TableKeys | None = None
    saturation: Positive | None = None
    bad_pixels: FileName | None = None
    flag_hot_pixels: bool = True
    settings: PinsByMethod = {}

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, dict) and "instrument" in value:
            raise ValueError(
                "this release has no instrument readers. Leave out 'instrument', and give "
                "registered frames with angles, center, pixel_scale, wavelength and diameter."
            )
        given = _section({} if value is None else value, cls.model_fields)
        missing = [
            f"'{key}' is missing. {how}" for key, how in _TO_SUPPLY.items() if key not in given
        ]
        if missing:
            raise ValueError(" ".join(missing))
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.star_flux is not None and self.psf is None:
            raise ValueError("'star_flux' scales a PSF. Give 'psf' too, or leave out both.")
        if self.times and self.cadence:
            raise ValueError("'times' and 'cadence' say the same thing. Keep one.")
        if self.exposure and not (self.times or self.cadence):
            raise ValueError(
                "'exposure' needs the speed of rotation. Give 'times', a table of mid-exposure "
                "times, or 'cadence', the time from one frame to the next."
            )
        return self


def _distinct(sequences: dict[str, SequenceKeys]) -> dict[str, SequenceKeys]:
    folders: dict[str, str] = {}
    for name in sequences:
        twin = folders.setdefault(unicodedata.normalize("NFC", check_name(name)).casefold(), name)
        if twin != name:
            raise ValueError(f"'{twin}' and '{name}' are one folder on some disks. Rename one.")
    return sequences


class ConfigKeys(_Section):
    """The top level of a configuration file."""

    format_version: int = 1
    methods: Annotated[list[str], Field(min_length=1), BeforeValidator(_methods)] = [DEFAULT_METHOD]
    settings: PinsByMethod = {}
    batch_jobs: Annotated[int, Field(ge=1, le=MAX_BATCH_JOBS)] = 1
    sequences: Annotated[dict[str, SequenceKeys], Field(min_length=1), AfterValidator(_distinct)]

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
from exosnap.instruments.generic import HEADER_KEYS
from exosnap.instruments.reading import INSTRUMENTS
from exosnap.settings import DEFAULT_METHOD, METHODS, Pins

MAX_BATCH_JOBS = 1000
_MAX_NAME_BYTES = 200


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


def _instrument(value: Any) -> str:
    require_known(str(value).lower(), INSTRUMENTS, "instrument")
    return str(value).lower()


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
Files = Annotated[list[FileName], BeforeValidator(_listed)]
Pair = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Indices = Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(_listed)]
Fraction = Annotated[Positive, Field(le=1)]
Stretch = Annotated[Number, Field(ge=0.8, le=1.25)]
Name = Annotated[str, BeforeValidator(str)]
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
    sign: Literal[1, -1] | None = None

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("expected the name of a file that holds the numbers, not a list.")
        return {"file": value} if isinstance(value, str) else value


class SequenceKeys(_Section):
    """One entry under ``sequences``. docs/configuration.md describes each key."""

    example: str | None = None

    science: Annotated[Files, Field(min_length=1)]
    psf: Files = []
    centers: Files = []
    darks: Files = []
    flats: Files = []
    sky: Files = []
    skip: Files = []
    target: Name | None = None
    band: Name | None = None

    instrument: Annotated[str, BeforeValidator(_instrument)] | None = None
    header: Annotated[dict[str, str], BeforeValidator(lambda v: _section(v, HEADER_KEYS))] = {}
    raw: bool | None = None
    aperture: Literal["SX", "DX"] | None = None
    pixel_scale: Milliarcseconds | None = None
    pixel_scale_error: Milliarcseconds | None = None
    true_north: Degrees | None = None
    true_north_error: Annotated[Degrees, Field(ge=0)] | None = None
    wavelength: Microns | None = None
    wavelengths: TableKeys | None = None
    channels: Indices = []
    diameter: Metres | None = None
    flip: bool | None = None
    anamorphism: Annotated[tuple[Stretch, Stretch], BeforeValidator(_pair)] | None = None
    distortion: Annotated[list[FileName], Field(min_length=2, max_length=2)] | None = None

    saturation: Positive | None = None
    linearity: list[Number] | None = None
    bad_pixels: FileName | None = None
    flag_hot_pixels: bool = True
    sky_method: Literal["fit", "mean", "none"] = "fit"

    center: Pair | None = None
    star: Literal["left", "right", "top", "bottom"] | None = None
    align: bool | None = None
    select: bool | None = None
    keep: Fraction = 1.0
    drop_frames: Indices = []
    bin: Annotated[int, Field(ge=1)] = 1

    angles: TableKeys | None = None
    angle_offset: Degrees = 0.0
    exposure: Seconds | None = None
    times: TableKeys | None = None
    cadence: Seconds | None = None
    frame_flux: TableKeys | None = None

    star_flux: Positive | None = None
    psf_attenuation: Positive | None = None
    spot_ratio: Fraction | None = None
    transmission: TableKeys | None = None
    inner_radius: Distance | None = None
    outer_radius: Distance | None = None
    settings: PinsByMethod = {}

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        given = _section({} if value is None else value, cls.model_fields)
        if "science" not in given:
            raise ValueError("'science' is missing. Give a FITS file, a glob, a list or a folder.")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for first, second in (("times", "cadence"), ("wavelength", "wavelengths")):
            if getattr(self, first) and getattr(self, second):
                raise ValueError(f"'{first}' and '{second}' say the same thing. Keep one.")
        if self.angles and self.true_north is not None:
            raise ValueError(
                "'true_north' corrects the angles in headers. To turn those of a table, give "
                "'angle_offset'."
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

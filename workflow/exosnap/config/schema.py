"""The keys of a configuration file."""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from exosnap.config.quantities import (
    Degrees,
    Distance,
    Epoch,
    Megayears,
    Metres,
    Microns,
    Milliarcseconds,
    Number,
    Parsecs,
    Positive,
    Seconds,
    Share,
)
from exosnap.config.sections import (
    FileName,
    Files,
    Section,
    TableKeys,
    listed,
    require_known,
    section,
)
from exosnap.contrast.criterion import REDUCTIONS, Criterion, Reductions
from exosnap.core.errors import InputError
from exosnap.instruments.generic import HEADER_KEYS
from exosnap.instruments.reading import READERS
from exosnap.io.paths import PLACEHOLDER
from exosnap.model.parameters import DEFAULT_METHOD
from exosnap.subtraction.methods import METHODS
from exosnap.subtraction.settings import Pins

MAX_BATCH_JOBS = 1000
MAX_SPECTRA = 20
_MAX_NAME_BYTES = 200
_TAKEN_NAMES = ("survey.html", "survey.csv")


def _methods(value: Any) -> list[str]:
    for name in listed(value):
        require_known(name, METHODS, "method")
    return list(dict.fromkeys(listed(value)))


def _instrument(value: Any) -> str:
    require_known(str(value).lower(), (*READERS, "generic"), "instrument")
    return str(value).lower()


def _extension(value: Any) -> int | str:
    text = str(value).strip()
    if type(value) not in (int, str) or not text or text.startswith("-"):
        raise ValueError("expected the name of a FITS extension, or its number counted from 0.")
    return int(text) if text.isdecimal() else text


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("expected two numbers, [x, y], written with decimal points.")
    return value


def check_name(name: str, folders: dict[str, str]) -> None:
    """Refuse a sequence's name if it cannot have a folder beside those of the others."""
    folder = unicodedata.normalize("NFC", name).casefold()
    if (
        re.search(r"[/\\]|^[.\s]|\s$|^$", name)
        or PLACEHOLDER.search(name)
        or not name.isprintable()
        or len(name.encode()) > _MAX_NAME_BYTES
        or folder in _TAKEN_NAMES
    ):
        raise InputError(
            f"sequences: {name!r} cannot name a folder. Use up to {_MAX_NAME_BYTES} bytes, with no "
            "slashes, braces, <word> or control characters, no leading dot, and no space at "
            "either end."
        )
    if (twin := folders.setdefault(folder, name)) != name:
        raise InputError(
            f"sequences: '{twin}' and '{name}' are one folder on some disks. Rename one."
        )


Pair = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Indices = Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(listed)]
Fraction = Annotated[Positive, Field(le=1)]
Stretch = Annotated[Number, Field(ge=0.8, le=1.25)]
Name = Annotated[str, BeforeValidator(str)]
PinsByMethod = Annotated[
    dict[str, Annotated[Pins, BeforeValidator(lambda value: section(value, Pins.model_fields))]],
    BeforeValidator(lambda value: section(value, METHODS, "method")),
]


class PlaceKeys(Section):
    separation: Distance
    pa: Degrees


class MaskKeys(PlaceKeys):
    """A companion of a reference star."""

    files: Files = []
    radius: Distance | None = None


class LimitKeys(Section, Criterion):
    reductions: Reductions = REDUCTIONS


class SequenceKeys(Section):
    """One entry under ``sequences``. docs/configuration.md describes each key."""

    example: str | None = None

    science: Annotated[Files, Field(min_length=1)]
    psf: Files = []
    centers: Files = []
    references: Files = []
    reference_target: Name | None = None
    reference_masks: Annotated[list[MaskKeys], BeforeValidator(listed)] = []
    darks: Files = []
    flats: Files = []
    sky: Files = []
    skip: Files = []
    target: Name | None = None
    band: Name | None = None
    extension: Annotated[int | str, BeforeValidator(_extension)] | None = None

    instrument: Annotated[str, BeforeValidator(_instrument)] | None = None
    header: Annotated[dict[str, str], BeforeValidator(lambda v: section(v, HEADER_KEYS))] = {}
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
    spectra: Annotated[list[TableKeys], Field(max_length=MAX_SPECTRA), BeforeValidator(listed)] = []
    settings: PinsByMethod = {}

    companions: Annotated[list[PlaceKeys], BeforeValidator(listed)] = []
    find_companions: bool = True
    limits: LimitKeys = LimitKeys()
    epoch: Epoch | None = None
    center_error: Distance | None = None
    star_flux_error: Share | None = None
    distance: Parsecs | None = None
    magnitude: Number | None = None
    age: Megayears | None = None
    evolution: TableKeys | None = None
    figures: bool = False

    @classmethod
    def _prepare(cls, value: Any) -> Any:
        given = section({} if value is None else value, cls.model_fields)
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
        if self.evolution and (self.distance is None or self.magnitude is None):
            raise ValueError("'evolution' needs the star's 'distance' and 'magnitude'. Give both.")
        return self


class ConfigKeys(Section):
    """The top level of a configuration file. Each sequence is validated apart."""

    format_version: int = 1
    plugins: Annotated[list[FileName], BeforeValidator(listed)] = []
    methods: Annotated[list[str], Field(min_length=1), BeforeValidator(_methods)] = [DEFAULT_METHOD]
    settings: PinsByMethod = {}
    batch_jobs: Annotated[int, Field(ge=1, le=MAX_BATCH_JOBS)] = 1
    defaults: Annotated[
        dict[str, Any], BeforeValidator(lambda v: section(v, SequenceKeys.model_fields))
    ] = {}
    sheet: FileName | None = None
    sequences: dict[str, Any] = {}

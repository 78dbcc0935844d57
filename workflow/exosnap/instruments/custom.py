"""An instrument that a user describes with a function of a file's header."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from exosnap.core.arrays import real_array
from exosnap.core.errors import InputError, located, users_code
from exosnap.instruments import generic
from exosnap.instruments.facts import Facts, Optics
from exosnap.instruments.header import Header
from exosnap.model.parameters import parse

Describe = Callable[[Mapping[str, Any]], Mapping[str, Any] | None]


def _in(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: real_array("its value", value, unit).tolist())


_Positive = Annotated[float, Field(gt=0)]


class _Description(BaseModel):
    """`exosnap.register_instrument` documents each."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    role: Literal["science", "psf", "dark", "flat", "sky"] | None = None
    pixel_scale: Annotated[_Positive, _in("mas")] | None = None
    diameter: Annotated[_Positive, _in("m")] | None = None
    wavelength: Annotated[_Positive | tuple[_Positive, ...], _in("um")] = ()
    angle: Annotated[float, _in("deg")] | None = None
    angle_end: Annotated[float, _in("deg")] | None = None
    true_north: Annotated[float, _in("deg")] = 0.0
    flip: bool = False
    time: float | None = None
    exposure: Annotated[_Positive, _in("s")] | None = None
    coadds: Annotated[int, Field(ge=1)] | None = None
    raw: bool = False
    saturation: _Positive | None = None
    filter: str | None = None
    nod: str | None = None
    target: str | None = None


@dataclass(frozen=True)
class CustomReader:
    name: str
    function: Describe

    def recognises(self, header: Header) -> bool:
        return self._call(header) is not None

    def describe(self, header: Header) -> Facts:
        with located(f"{header.path}: instrument {self.name}"):
            given = parse(_Description, dict(self._call(header) or {}))
        microns = tuple(np.ravel(given.wavelength).tolist())
        facts = generic.describe(header, len(microns) or 1)
        optics = Optics(microns, given.pixel_scale, given.diameter)
        facts = replace(
            facts,
            instrument=self.name,
            role=given.role or facts.role,
            optics=replace(optics, flip=given.flip, true_north_deg=given.true_north),
            detector=replace(facts.detector, raw=given.raw, saturation=given.saturation),
            timing=replace(facts.timing, no_angles=f"instrument {self.name} gives no 'angle'"),
        )
        cards = given.model_dump(include=set(generic.HEADER_KEYS), exclude_none=True)
        return generic.with_named_keys(
            facts, replace(header, parts=(cards,)), {k: k for k in cards}
        )

    def _call(self, header: Header) -> Mapping[str, Any] | None:
        with users_code(f"{header.path}: instrument {self.name}"):
            values = self.function(ChainMap({}, *header.parts))  # type: ignore[arg-type]
        if values is not None and not isinstance(values, Mapping):
            raise InputError(f"instrument {self.name}: it must return a dictionary, or None.")
        return values

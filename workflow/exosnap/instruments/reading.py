"""From a file's headers to its facts: recognise the instrument, then apply the user's values."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from exosnap.instruments import generic, gpi, lmircam, nirc2, nircam, sphere, sphere_reduced
from exosnap.instruments.facts import Facts, Optics, Point
from exosnap.instruments.header import Header
from exosnap.io.images import Extension

#: For each instrument its readers, of which the last is the fallback. Users add their own.
READERS: dict[str, tuple[Any, ...]] = {
    "nirc2": (nirc2,),
    "sphere": (sphere_reduced, sphere),
    "gpi": (gpi,),
    "lmircam": (lmircam,),
    "nircam": (nircam,),
}
BUILT_IN = (*READERS, "generic")

#: Cards that pyKLIP, the CHARIS pipeline and exosnap leave in what they have subtracted.
_SUBTRACTED = ("PSFSUB", "KLMODE0", "LOCI_NFW", "KLIP_NPC", "FLUXCAL")

Part = TypeVar("Part")


@dataclass(frozen=True)
class ReadSpec:
    """How to read headers, and the values that replace theirs. None leaves a value as it is."""

    instrument: str | None = None
    header: dict[str, str] = field(default_factory=dict)
    aperture: str | None = None
    raw: bool | None = None
    wavelengths_um: tuple[float, ...] | None = None
    pixel_scale_mas: float | None = None
    diameter_m: float | None = None
    true_north_deg: float | None = None
    pixel_scale_error_mas: float | None = None
    true_north_error_deg: float | None = None
    stretch: Point | None = None
    flip: bool | None = None
    saturation: float | None = None
    linearity: tuple[float, ...] | None = None
    spot_ratio: float | None = None
    extension: Extension = None


def describe(header: Header, spec: ReadSpec) -> Facts:
    """The facts of a file, or an `InputError` that says why it cannot be used."""
    if header.has(*_SUBTRACTED):
        raise header.refusal(
            "is PSF-subtracted already, as its header says. Give the frames from before that step."
        )
    facts = _by_instrument(header, spec)
    if spec.aperture and facts.instrument == "lmircam":
        facts = lmircam.through(facts, spec.aperture)
    facts = generic.with_named_keys(facts, header, spec.header)
    detector = _overlaid(facts.detector, spec, "raw")
    if not detector.raw:  # its counts are no longer the detector's
        detector = replace(detector, saturation=None, linearity=())
    optics = (
        "wavelengths_um",
        "pixel_scale_mas",
        "diameter_m",
        "true_north_deg",
        "stretch",
        "flip",
    )
    errors = ("pixel_scale_error_mas", "true_north_error_deg")
    facts = replace(
        facts,
        optics=_overlaid(_with_whole_errors(facts.optics, spec), spec, *optics, *errors),
        detector=_overlaid(detector, spec, "saturation", "linearity"),
        star=_overlaid(facts.star, spec, "spot_ratio"),
        simulated=header.value("SIMULATE") is True,
    )
    return _with_all_wavelengths(facts, header)


def _by_instrument(header: Header, spec: ReadSpec) -> Facts:
    """A file with no trace of the named instrument, such as a bare PSF, is read as generic."""
    if spec.instrument != "generic":
        for name, readers in sorted(READERS.items(), key=lambda each: each[0] in BUILT_IN):
            for reader in readers:
                if not reader.recognises(header):
                    continue
                if spec.instrument not in (None, name):
                    raise header.refusal(
                        f"is from {name}, but the instrument is given as {spec.instrument}. "
                        "Correct that, or leave the file out."
                    )
                return reader.describe(header)
        if spec.instrument and header.has("ITIME", "EXP1TIME", "ITIME0", "ESO DET SEQ1 DIT"):
            return READERS[spec.instrument][-1].describe(header)
        if spec.instrument == "sphere" and len(header.shape) == 4:
            return sphere_reduced.describe(header)
    return generic.describe(header, len(spec.wavelengths_um or (1,)))


def _overlaid(part: Part, spec: ReadSpec, *names: str) -> Part:
    given = {name: getattr(spec, name) for name in names if getattr(spec, name) is not None}
    return replace(part, **given)  # type: ignore[type-var]


def _with_whole_errors(optics: Optics, spec: ReadSpec) -> Optics:
    """An error that the user gives is taken to include the distortion."""
    if optics.distortion_errors is None:
        return optics
    share, degrees = optics.distortion_errors
    share *= spec.pixel_scale_error_mas is None
    degrees *= spec.true_north_error_deg is None
    return replace(optics, distortion_errors=(share, degrees) if share or degrees else None)


def _with_all_wavelengths(facts: Facts, header: Header) -> Facts:
    wavelengths, channels = facts.optics.wavelengths_um, facts.layout.channels
    if len(wavelengths) == 1 and channels == 2:  # IRDIS, with one filter for both halves
        return replace(facts, optics=replace(facts.optics, wavelengths_um=wavelengths * 2))
    if wavelengths and len(wavelengths) != channels and facts.role not in ("dark", "flat"):
        raise header.refusal(
            f"has {channels} channel(s), but {len(wavelengths)} wavelength(s) are given. Give "
            "'wavelengths', one for each channel, or leave it out."
        )
    return facts

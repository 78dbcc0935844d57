"""What the headers of all of a sequence's files say, and whether they belong together."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from exosnap.calibration.matching import same_band
from exosnap.calibration.options import Sources
from exosnap.calibration.sorting import Files, exposure_key, fits_files, sort_files
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.io.images import matches
from exosnap.io.packed import plain_name
from exosnap.io.tables import Table, in_microns, read_column

_NOT_DEWARPED = (
    "No distortion map is applied, so the errors of the scale and of North allow for distortion. "
    "Give 'distortion'; or for frames that are dewarped, 'pixel_scale_error' and "
    "'true_north_error'."
)

ReadHeader = Callable[[Path], Header]


@dataclass(frozen=True)
class Inventory:
    sources: Sources
    facts: Files
    read: ReadSpec
    notes: tuple[str, ...] = ()

    @property
    def first(self) -> Facts:
        """The facts of the first science file."""
        return self.facts[self.sources.science[0]]

    @property
    def science(self) -> Files:
        return {path: self.facts[path] for path in self.sources.science}


def take_inventory(
    sources: Sources,
    read: ReadSpec,
    wavelengths: Table | None = None,
    dewarped: bool = False,
    read_header: ReadHeader | None = None,
) -> Inventory:
    """Read every header, sort any folder, and refuse files that do not belong.

    The frames are to be `dewarped` if the user gives a distortion map.
    """
    read_header = read_header or partial(Header.read, extension=read.extension)
    if table := wavelengths:
        column = read_column(table, ("wavelength", "wavelengths", "lambda", "wave", "lam"))
        read = replace(read, wavelengths_um=tuple(in_microns(column, table).tolist()))
    reader = _Reader(read, read_header, {os.path.realpath(path) for path in sources.skip})
    sources = replace(sources, references=tuple(_in_folders(sources.references)))
    notes, has_folder = list[str](), any(path.is_dir() for path in sources.science)
    if sources.reference_target and not has_folder:
        raise InputError("'reference_target' chooses within a folder. List 'references' instead.")
    if has_folder:
        sources, notes = _from_folders(sources, reader)
        raw = reader.facts[sources.science[0]].detector.raw
        if (sources.darks or sources.flats or sources.sky) and not raw:
            reader = _Reader(replace(read, raw=read.raw is not False), read_header, reader.skip)
    read_files: dict[str, Any] = {kind: reader.each(v) for kind, v in sources.by_kind.items()}
    sources = replace(sources, **read_files)
    if not sources.science:
        raise InputError("science: every file is skipped. Take some out of 'skip'.")
    first = reader.facts[sources.science[0]]
    if not sources.psf and first.psf_file:
        sources = replace(sources, psf=reader.each((first.psf_file,)))
    notes += _check_extension(sources, reader)
    notes += [note for path in sources.science for note in reader.facts[path].notes]
    if first.optics.distortion_errors and not dewarped:
        notes.append(_NOT_DEWARPED)
    inventory = Inventory(sources, reader.facts, reader.spec, tuple(dict.fromkeys(notes)))
    _check_science(inventory)
    _check_others(inventory)
    return inventory


class _Reader:
    def __init__(self, spec: ReadSpec, read_header: ReadHeader, skip: set[str]) -> None:
        self.spec, self._read_header, self.skip = spec, read_header, skip
        self.facts: Files = {}
        self.hdus: dict[Path, tuple[int, str]] = {}  # the number and name of the one that is read

    def each(self, paths: tuple[Path, ...], lenient: bool = False) -> tuple[Path, ...]:
        """Those that are not skipped. If `lenient`, also those that hold no frames are left out."""
        wanted = [path for path in paths if not (self.skip and os.path.realpath(path) in self.skip)]
        for path in wanted:
            if path not in self.facts:
                self._read(path, lenient, several=len(paths) > 1)
        return tuple(path for path in wanted if path in self.facts)

    def _read(self, path: Path, lenient: bool, several: bool) -> None:
        try:
            header = self._read_header(path)
        except InputError as error:
            if lenient and "holds no image" in str(error):
                return
            remedy = " Or leave it out, by listing it under 'skip'." if several else ""
            raise InputError(f"{error}{remedy}") from None
        self.hdus[path] = header.number_in_file, header.name
        try:
            self.facts[path] = describe(header, self.spec)
        except InputError:
            if not lenient:
                raise


def _in_folders(paths: tuple[Path, ...]) -> list[Path]:
    return [each for path in paths for each in (fits_files(path) if path.is_dir() else [path])]


def _from_folders(given: Sources, reader: _Reader) -> tuple[Sources, list[str]]:
    paths = _in_folders(given.science)
    usable = reader.each(tuple(paths), lenient=True)
    night = sort_files({path: reader.facts[path] for path in usable})
    wanted = [
        each
        for each in night.sequences
        if given.target in (None, each.target)
        and given.band in (None, each.band)
        and (given.reference_target is None or each.target != given.reference_target)
    ]
    if len(wanted) != 1:
        listed = "; ".join(f"target: {each.target}, band: {each.band}" for each in night.sequences)
        remedy = f"Choose one of these: {listed}." if listed else "`exosnap init FOLDER` says why."
        raise InputError(
            f"science: {given.science[0]} holds {len(wanted)} such sequences. {remedy}"
        )
    named: dict[str, Any] = given.by_kind | {"science": wanted[0].science}
    if given.reference_target:
        named["references"] = (*given.references, *_hops(night.sequences, wanted[0], given))
    left = len(paths) - len(usable) + len(night.unused)
    notes = [f"{left} file(s) in the folder were left out. `exosnap init FOLDER` says why."]
    return replace(wanted[0], **named), notes[:left]


def _hops(sequences: list[Sources], own: Sources, given: Sources) -> tuple[Path, ...]:
    """The frames of the reference star, in the target's filter."""
    for each in sequences:
        if (each.target, each.band) == (given.reference_target, own.band):
            return each.science
    names = ", ".join(str(each.target) for each in sequences if each.band == own.band)
    raise InputError(f"reference_target: in this filter the folder holds only {names}. Choose one.")


def _check_extension(sources: Sources, reader: _Reader) -> list[str]:
    """The star's frames must have the extension. PSFs and calibration files use it if they do."""
    wanted, notes = reader.spec.extension, list[str]()
    if wanted is None:
        return notes
    leader = sources.science[0]
    for kind, path in [(k, each) for k, paths in sources.by_kind.items() for each in paths]:
        (number, name), usual = reader.hdus[path], reader.hdus[leader][1]
        if not matches(number, name, wanted):
            if kind in ("science", "centers", "references"):
                raise InputError(
                    f"{path} has no image in extension {wanted}, but has one in {number} "
                    f"({name or 'unnamed'}). Correct 'extension', or 'skip' the file."
                )
            notes.append(f"Files of '{kind}' lack extension {wanted}, so their {number} is read.")
        elif name != usual:
            raise InputError(
                f"extension {wanted} is named '{name}' in {path}, but '{usual}' in {leader}. Give "
                "'extension' as a name, or save that image as a file of its own."
            )
    return notes


def _check_science(inventory: Inventory) -> None:
    first, leader = inventory.first, inventory.sources.science[0]
    seen: dict[tuple[object, ...], Path] = {}
    for path, facts in inventory.science.items():
        if facts.instrument != "generic" and (facts.role in ("dark", "flat") or _odd(facts, first)):
            raise InputError(
                f"{path} is a {facts.role} frame by its header, and {leader} a {first.role} frame. "
                "Give only science frames, or else their folder, which is then sorted."
            )
        _require_alike(path, facts, leader, first, "science")
        if facts.layout.size != first.layout.size:
            raise InputError(
                f"{path} has frames of shape {facts.layout.size}, but {leader} has "
                f"{first.layout.size}. Leave one of them out of 'science', or 'skip' it."
            )
        if _other_star(facts, first):
            raise InputError(
                f"{path} shows '{facts.star.name}', but {leader} shows '{first.star.name}'. Give "
                "one star's frames under 'science'."
            )
        for key in filter(None, (exposure_key(facts), (plain_name(path),))):
            if (twin := seen.setdefault(key, path)) is not path:
                raise InputError(f"{path} and {twin} hold the same exposure. 'skip' one of them.")
        if (named := inventory.read.header.get("exposure")) and not facts.detector.integration_s:
            raise InputError(f"{path} has no number under {named}. Check 'header: exposure'.")


def _odd(facts: Facts, first: Facts) -> bool:
    """SPHERE's frame types can be trusted; the labels that observers type cannot."""
    return facts.instrument == "sphere" and facts.role != first.role


def _other_star(facts: Facts, first: Facts) -> bool:
    here, there = facts.star.ra_dec_deg, first.star.ra_dec_deg
    moved = here is not None and there is not None and math.dist(here, there) > 0.003
    return moved and facts.star.name != first.star.name


def _check_others(inventory: Inventory) -> None:
    first, leader = inventory.first, inventory.sources.science[0]
    for kind in ("psf", "centers", "references"):
        for path in getattr(inventory.sources, kind):
            _require_alike(path, inventory.facts[path], leader, first, kind)
    for path in set(inventory.sources.references) & set(inventory.sources.science):
        raise InputError(f"{path} is among both 'science' and 'references'. Take it out of one.")
    for path in inventory.sources.centers:
        if inventory.facts[path].star.waffle_deg is None:
            raise InputError(f"{path} is no waffle frame by its header. Take it out of 'centers'.")


def _require_alike(path: Path, facts: Facts, leader: Path, first: Facts, kind: str) -> None:
    if not same_band(facts, first):
        raise InputError(
            f"{path} is in the filter {facts.optics.band}, but {leader} is in {first.optics.band}. "
            f"Leave one of them out of '{kind}', or 'skip' it."
        )
    if facts.layout.channels != first.layout.channels:
        raise InputError(
            f"{path} has {facts.layout.channels} channel(s), but {leader} has "
            f"{first.layout.channels}. Give '{kind}' one image for each wavelength."
        )

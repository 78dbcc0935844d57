"""A configuration for the user to review, written from the headers of a night's files."""

import json
import os
import re
from pathlib import Path

from exosnap.calibration.options import Sources
from exosnap.calibration.sorting import Files, fits_files, sort_files
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec, describe

_HEADING = """\
# Written by `exosnap init` from the files' headers. Check how they were sorted, and then:
#
#   exosnap check FILE             says what it understood
#   exosnap run FILE --cores 2     writes results/
#
# Relative paths start from the folder of this file.
format_version: 1

methods: [whole]

sequences:"""


def draft(folder: Path, home: Path) -> tuple[str, list[str]]:
    """The text of a configuration that is to lie in `home`, and a line about each sequence."""
    files, refused = {}, []
    for path in fits_files(folder):
        try:
            files[path] = describe(Header.read(path), ReadSpec())
        except InputError as error:
            refused.append(str(error))
    night = sort_files(files)
    refused += [f"{path}: {reason}." for path, reason in night.unused.items()]
    if not night.sequences:
        raise InputError(f"{folder} holds no sequence of science frames. {' '.join(refused[:3])}")
    lines, summary, taken = [_HEADING], [], set[str]()
    for sources in night.sequences:
        name = _name(sources, night.sequences, taken)
        lines += [f"  {_quoted(name)}:", *_keys(sources, files, home), ""]
        counts = (f"{len(paths)} {kind}" for kind, paths in sources.by_kind.items())
        summary.append(f"{name}: {', '.join(counts)}")
    if refused:
        lines += ["# Left out:", *(f"#   {_printable(reason)}" for reason in refused), ""]
        summary.append(f"{len(refused)} file(s) were left out; the end of the file says why.")
    return "\n".join(lines), summary


def _name(sources: Sources, all_of_them: list[Sources], taken: set[str]) -> str:
    twice = sum(each.target == sources.target for each in all_of_them) > 1
    wanted = f"{sources.target or 'my star'} {sources.band if twice else ''}"
    name = re.sub(r"[/\\{}]", "_", _printable(wanted))[:80].strip(". ") or "my star"
    while name.casefold() in taken:
        name += f" {len(taken) + 1}"
    taken.add(name.casefold())
    return name


def _keys(sources: Sources, files: Files, home: Path) -> list[str]:
    first = files[sources.science[0]]
    lines = [f"instrument: {first.instrument}", *_to_fill_in(first, sources)]
    lines.append("# outer_radius: 1.5 arcsec   # a smaller field is quicker")
    for kind, paths in sources.by_kind.items():
        lines += [f"{kind}:", *(f"  - {_quoted(_written(path, home))}" for path in paths)]
    return [f"    {line}" for line in lines]


def _to_fill_in(first: Facts, sources: Sources) -> list[str]:
    optics = first.optics
    wanted = {
        "angles:        # NEEDED: a table with one for each frame": first.timing.angle_start,
        "pixel_scale:   # NEEDED, as in 27.19 mas": optics.pixel_scale_mas,
        "wavelength:    # NEEDED, as in 3.8 um": optics.wavelengths_um,
        "diameter:      # NEEDED, as in 8.2 m": optics.diameter_m,
        "# No unsaturated frames were found, so fluxes will not be calibrated to the star.": (
            sources.psf or first.psf_file or first.star.spots
        ),
        "# star: left   # with both mirrors, which of the two to reduce,\n"
        "    # aperture: SX # and which mirror made it": first.instrument != "lmircam",
    }
    return [line for line, known in wanted.items() if not known]


def _written(path: Path, home: Path) -> str:
    relative = os.path.relpath(path, home.resolve())
    return str(path.absolute()) if relative.startswith(("../..", "~")) else relative


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())

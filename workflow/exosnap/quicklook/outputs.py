"""The quick look's files. Each is replaced at once, so that a viewer never opens half of one."""

import tempfile
from dataclasses import replace
from pathlib import Path

from astropy.io import fits

from exosnap.core.errors import InputError
from exosnap.io.atomic import atomic_write, write_text
from exosnap.products.csv_files import write_table
from exosnap.products.image import FinalImage, write_maps
from exosnap.quicklook import wording
from exosnap.quicklook.look import Look
from exosnap.quicklook.picture import picture
from exosnap.report.figures.style import save_figure
from exosnap.report.rendering import png_address, render

PAGE, PICTURE, IMAGE, TABLE = (f"quicklook.{kind}" for kind in ("html", "png", "fits", "csv"))
_DEFAULT = Path("quicklook")


def choose_output(folder: Path, given: Path | None) -> Path:
    """A folder to write in, which is never among the frames."""
    output = given or _DEFAULT
    if output.resolve().is_relative_to(folder.resolve()):
        if given:
            raise InputError(f"--output: {given} lies among the frames. Give a place outside them.")
        return Path(tempfile.mkdtemp(prefix="quicklook-"))
    output.mkdir(parents=True, exist_ok=True)
    return output


def write_look(look: Look, output: Path, scratch: Path) -> None:
    """All but the page. What this look lacks is deleted, since it would be another's."""
    if look.final is None:
        (output / PICTURE).unlink(missing_ok=True)
        (output / IMAGE).unlink(missing_ok=True)
    else:
        _write_image(output / IMAGE, look, look.final, scratch)
        save_figure(output / PICTURE, picture(look, look.final), dpi=100)
    write_table(output / TABLE, wording.rows(look), wording.COLUMNS)


def write_page(look: Look, output: Path, time: str, watching: bool) -> None:
    rows = [
        (row["candidate"], wording.cells(look, row), wording.remark(row))
        for row in wording.rows(look)
    ]
    page = render(
        "quicklook.html",
        name=wording.name(look),
        progress=wording.progress(look) if look.final else "",
        verdict=wording.verdict(look),
        rows=rows,
        secure=len(wording.secure(look)),
        notes=look.notes,
        picture=png_address((output / PICTURE).read_bytes()) if look.final else "",
        time=time,
        watching=watching,
    )
    write_text(output / PAGE, page)


def _write_image(path: Path, look: Look, final: FinalImage, scratch: Path) -> None:
    notes = (*filter(None, [look.waiting]), *look.notes)
    final = replace(final, result=replace(final.result, notes=notes))
    maps = {"": final.result.image}
    maps |= {} if look.significance is None else {"SIGNIFICANCE": look.significance}
    write_maps(scratch / IMAGE, final, maps)
    with fits.open(scratch / IMAGE, memmap=False) as hdus, atomic_write(path) as stream:
        images = hdus[: len(maps)]
        header = images[0].header
        header["QUICKLK"] = (True, "A quick look, and not for publication")
        header["NFRAMES"] = (look.frames, "Exposures of the target")
        header["ROTATION"] = (round(look.rotation_deg, 3), "[deg] of the sky")
        if look.significance is None:
            header["BTYPE"] = "counts in one frame"
        if not look.has_scale:
            del header["PIXSCALE"]
        for hdu in images if not (look.has_scale and look.has_north) else ():
            _as_offsets(hdu.header, final.pixel_scale_mas if look.has_scale else None)
        images.writeto(stream)


def _as_offsets(header: fits.Header, mas: float | None) -> None:
    """A WCS on the sky would be made up, so it gives the offsets from the star along the axes."""
    del header["RADESYS"]
    for axis in "12":
        header[f"CTYPE{axis}"], header[f"CUNIT{axis}"] = "LINEAR", "mas" if mas else "pixel"
        header[f"CRVAL{axis}"], header[f"CDELT{axis}"] = (0.0, "The star"), (mas or 1.0, "")

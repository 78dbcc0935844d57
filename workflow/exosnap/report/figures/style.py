"""What all figures share."""

import io
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from exosnap.io.atomic import atomic_write
from exosnap.io.metadata import FORMAT_VERSION, stamp
from exosnap.subtraction.methods import METHODS

#: Okabe and Ito's, and one of Tol's, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#000000", "#56B4E9", "#882255")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (1, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (9, 3)))


def line_style(method: str) -> dict:
    """Keywords that give a method one look in all figures, in grey too."""
    if method not in METHODS:
        return {"color": "0.45", "linewidth": 1, "label": method}
    place = list(METHODS).index(method)
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "label": method,
    }


def with_margins(
    size: tuple[float, float],
    left: float = 1.0,
    right: float = 0.2,
    bottom: float = 0.55,
    top: float = 0.15,
) -> Figure:
    """All in inches. An automatic layout would take longer than the drawing does."""
    (width, height), figure = size, Figure(figsize=size)
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    return figure


def titled(name: str, simulated: bool, size: tuple[float, float], **margins: float) -> Figure:
    figure = with_margins(size, **{"top": 0.35} | margins)
    title = name + " (SIMULATED data)" * simulated
    figure.suptitle(title, y=1 - 0.06 / size[1], parse_math=False, fontweight="bold")
    return figure


def unit_name(calibrated: bool) -> str:
    return "contrast" if calibrated else "peak counts (not calibrated to the star)"


def save_figure(path: Path, figure: Figure, dpi: int = 130) -> None:
    """As PNG or PDF, by the name. Either holds the format version and the job's record."""
    with atomic_write(path) as stream:
        if path.suffix == ".png":
            stream.write(png(figure, dpi, Format=str(FORMAT_VERSION), Provenance=stamp()))
            return
        about = {"Keywords": f"Format {FORMAT_VERSION}", "Subject": stamp(), "CreationDate": None}
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            figure.savefig(stream, format="pdf", dpi=dpi, metadata=about)


def png(figure: Figure, dpi: int, **texts: str) -> bytes:
    """Lightly compressed, which takes half the time."""
    stream, quickly = io.BytesIO(), {"compress_level": 3}
    figure.savefig(stream, format="png", dpi=dpi, metadata=texts, pil_kwargs=quickly)
    return stream.getvalue()


@cache
def load() -> None:
    """Draw once, so that processes that are forked later have the fonts."""
    figure = titled("title", False, (2, 2))
    figure.subplots()
    png(figure, 50)

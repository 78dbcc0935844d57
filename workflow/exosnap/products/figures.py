"""What all figures share."""

from pathlib import Path

from matplotlib.figure import Figure

from exosnap.files.atomic import atomic_write
from exosnap.files.versions import FORMAT_VERSION

#: Okabe and Ito's, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#000000", "#56B4E9")


def save_figure(path: Path, figure: Figure) -> None:
    with atomic_write(path) as stream:
        figure.savefig(stream, format="png", dpi=130, metadata={"Format": str(FORMAT_VERSION)})

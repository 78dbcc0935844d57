"""Panels that show the sky, North up and East left."""

from collections.abc import Iterable

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.image import AxesImage

from exosnap.report.figures.ticks import Powers

_OUTLINE = [patheffects.withStroke(linewidth=2, foreground="white")]


def stretch(images: Iterable[np.ndarray]) -> AsinhNorm:
    """Linear through the typical noise, and logarithmic up to the brightest sources."""
    values = np.concatenate([image.ravel() for image in images])
    values = values[np.isfinite(values) & (values != 0)]
    noise = 1.48 * float(np.median(np.abs(values))) if values.size else 1.0
    peak = max(20 * noise, float(np.quantile(values, 0.999)) if values.size else 0)
    return AsinhNorm(linear_width=5 * noise, vmin=-max(8 * noise, peak / 5), vmax=peak)


def show_sky(
    axes: Axes, image: np.ndarray, mas: float, norm: Normalize, colours: str = "magma"
) -> AxesImage:
    """A star-centred image, on axes in arcseconds. Grey is no data."""
    half, palette = len(image) / 2 * mas / 1000, colormaps[colours].with_extremes(bad="0.85")
    drawn = axes.imshow(image, palette, norm, origin="lower", extent=(half, -half, -half, half))
    axes.plot(0, 0, "+", color="black", markersize=4)
    return drawn


def label_decades(bar: Colorbar, norm: AsinhNorm) -> None:
    decades = 10.0 ** np.arange(np.round(np.log10(norm.linear_width)), np.log10(norm.vmax or 1))
    bar.set_ticks([tick for tick in (*-decades[::-1], 0, *decades) if tick >= (norm.vmin or 0)])
    bar.formatter = Powers()
    bar.minorticks_off()


def scale_and_compass(axes: Axes) -> None:
    """In place of the ticks."""
    width = abs(np.subtract(*axes.get_xlim()))
    decade = 10 ** np.floor(np.log10(width / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= width / 4)
    look: dict = {"color": "black", "path_effects": _OUTLINE, "transform": axes.transAxes}
    axes.plot([0.04, 0.04 + length / width], [0.04, 0.04], linewidth=0.9, **look)
    axes.plot([0.86, 0.96, 0.96], [0.04, 0.04, 0.14], linewidth=0.9, **look)
    marks = {
        f"{length:g}″": (0.04 + length / width / 2, 0.09),
        "E": (0.82, 0.04),
        "N": (0.96, 0.19),
    }
    for text, (x, y) in marks.items():
        axes.text(x, y, text, fontsize=7, ha="center", va="center", **look)
    axes.set(xticks=[], yticks=[])

"""comparison.png: the methods' images side by side, over their contrast curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exosnap.products.image import FinalImage
from exosnap.report.figures.sky_images import label_decades, show_sky, stretch
from exosnap.report.figures.style import line_style, titled, unit_name
from exosnap.report.figures.ticks import log_y


def comparison_figure(name: str, images: list[FinalImage], curves: list[np.ndarray]) -> Figure:
    """Every image on one colour scale. A curve is rows of separation (mas) and 5-sigma limit."""
    first = images[0]
    size = (max(7.0, 3.7 * len(images) + 1.3), 8.0)
    figure = titled(name, first.labels.simulated, size, top=0.6)
    rows = figure.add_gridspec(2, height_ratios=(1.15, 1), hspace=0.4)
    cells = rows[0].subgridspec(1, len(images), wspace=0.05)
    panels = cells.subplots(sharex=True, sharey=True, squeeze=False)[0]
    norm, unit = stretch(each.result.image for each in images), unit_name(first.result.calibrated)
    for axes, final in zip(panels, images, strict=True):
        drawn = show_sky(axes, final.result.image, final.pixel_scale_mas, norm)
        axes.set(title=final.method, xlabel="RA offset (arcsec)")
    panels[0].set_ylabel("Dec offset (arcsec)")
    share = 0.95 / (size[0] - 1.2)  # of the row's width, for the bar and its labels
    label_decades(
        figure.colorbar(drawn, ax=list(panels), label=unit, fraction=share, pad=0.02), norm
    )
    named = {final.method: curve for final, curve in zip(images, curves, strict=True)}
    plot_limits(figure.add_subplot(rows[1]), named, first)
    return figure


def plot_limits(axes: Axes, curves: dict[str, np.ndarray], like: FinalImage) -> None:
    """Whatever else is to lie within the axes must be drawn first."""
    for method, (mas, limit) in curves.items():
        axes.plot(mas / 1000, limit, **line_style(method))
    if any((limit > 0).any() for _, limit in curves.values()):
        log_y(axes)
    unit = "contrast" if like.result.calibrated else "peak counts"
    axes.set(xlabel="separation (arcsec)", ylabel=f"5σ limit, {unit}", xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    arcsec = like.result.lambda_over_d * like.pixel_scale_mas / 1000
    upper = axes.secondary_xaxis(
        "top", functions=(lambda x: np.asarray(x) / arcsec, lambda x: np.asarray(x) * arcsec)
    )
    upper.set_xlabel("separation (λ/D)")

"""candidates.png: the data, the model and the residual of the most significant candidates."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from exosnap.products.catalogue import Catalogue
from exosnap.report.figures.style import titled, unit_name

SHOWN = 6


def fits_figure(name: str, catalogue: Catalogue) -> Figure:
    """The model is what the reduction loses when the fitted sources leave the frames."""
    shown, matched = catalogue.fitted[:SHOWN], catalogue.matched
    size = (8, 0.7 + 2.3 * max(len(shown), 0.3))
    figure = titled(name, matched.labels.simulated, size, left=1.15, right=0.75, top=0.6)
    figure.subplots_adjust(wspace=0.1, hspace=0.3)
    if not shown:
        figure.text(0.5, 0.4, "No source reaches 3.5σ.", ha="center")
        return figure
    panels = figure.subplots(len(shown), 3, sharex="row", sharey="row", squeeze=False)
    colours, step = colormaps["RdBu_r"].with_extremes(bad="0.85"), matched.pixel_scale_mas / 1000
    for number, (row, fitted) in enumerate(zip(panels, shown, strict=True), 1):
        (data, left), top = fitted.stamps, abs(fitted.candidate.contrast) or 1
        x, y = np.floor(np.array([fitted.place.real, fitted.place.imag]) + 0.5)
        half = len(data) / 2
        extent = step * np.array([half - x, -half - x, y - half, y + half])
        for axes, image in zip(row, (data, data - left, left), strict=True):
            drawn = axes.imshow(image, colours, vmin=-top, vmax=top, origin="lower", extent=extent)
            axes.plot(-step * fitted.place.real, step * fitted.place.imag, "k+", markersize=5)
        row[0].set_ylabel(f"candidate {number}, {fitted.candidate.sigma:.1f}σ\nDec offset (″)")
        unit = unit_name(matched.result.calibrated).split(" (")[0]
        bar = figure.colorbar(drawn, ax=list(row), label=unit, fraction=0.03, pad=0.04)
        bar.formatter.set_powerlimits((-2, 3))  # type: ignore[attr-defined]
    for top_axes, low_axes, title in zip(
        panels[0], panels[-1], ("data", "model", "residual"), strict=True
    ):
        top_axes.set_title(title)
        low_axes.set_xlabel("RA offset (″)")
    return figure

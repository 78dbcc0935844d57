"""comparison.png: the methods' images side by side, over their contrast curves."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import LogFormatterSciNotation

from exosnap.products.figures import COLOURS, save_figure
from exosnap.products.image import FinalImage

_STYLES = ("-", "--", "-.", ":", "-", "--")

Curve = tuple[np.ndarray, np.ndarray]  # separation (mas), 5-sigma limit


def write_comparison(path: Path, name: str, images: list[FinalImage], curves: list[Curve]) -> None:
    """Draw every image on one colour scale."""
    figure = Figure(figsize=(max(7.0, 3.7 * len(images) + 1.3), 8.0), layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=(1.1, 1))
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    label = " (SIMULATED data)" if images[0].labels.simulated else ""
    figure.suptitle(name + label, parse_math=False, fontweight="bold")
    unit = "contrast" if images[0].result.calibrated else "peak counts (not calibrated to the star)"

    panels = top.subplots(1, len(images), sharex=True, sharey=True, squeeze=False)[0]
    norm = _stretch(images)
    drawn = [_show(axes, final, norm) for axes, final in zip(panels, images, strict=True)]
    panels[0].set_ylabel("Dec offset (arcsec)")
    bar = top.colorbar(drawn[0], ax=list(panels), label=unit, shrink=0.85, pad=0.02)
    decades = 10.0 ** np.arange(np.round(np.log10(norm.linear_width)), np.log10(norm.vmax or 1))
    ticks = [tick for tick in (*-decades[::-1], 0, *decades) if tick >= (norm.vmin or 0)]
    bar.set_ticks(ticks)
    bar.formatter = LogFormatterSciNotation()
    bar.minorticks_off()
    _plot_curves(bottom.subplots(), images, curves, unit)
    save_figure(path, figure)


def _stretch(images: list[FinalImage]) -> AsinhNorm:
    """Linear through the typical noise, and logarithmic up to the brightest sources."""
    values = np.concatenate([final.result.image.ravel() for final in images])
    values = values[np.isfinite(values) & (values != 0)]
    noise = 1.48 * float(np.median(np.abs(values))) if values.size else 1.0
    peak = max(20 * noise, float(np.quantile(values, 0.999)) if values.size else 0)
    return AsinhNorm(linear_width=5 * noise, vmin=-max(8 * noise, peak / 5), vmax=peak)


def _show(axes: Axes, final: FinalImage, norm: AsinhNorm) -> AxesImage:
    half = len(final.result.image) / 2 * final.pixel_scale_mas / 1000
    colours = colormaps["magma"].with_extremes(bad="0.85")
    drawn = axes.imshow(
        final.result.image, colours, norm, origin="lower", extent=(half, -half, -half, half)
    )
    axes.plot(0, 0, "+", color="black", markersize=4)
    axes.set(title=final.method, xlabel="RA offset (arcsec)")
    return drawn


def _plot_curves(axes: Axes, images: list[FinalImage], curves: list[Curve], unit: str) -> None:
    for final, (mas, limit), colour, style in zip(images, curves, COLOURS, _STYLES, strict=False):
        axes.plot(mas / 1000, limit, style, color=colour, label=final.method)
    if any((limit > 0).any() for _, limit in curves):
        axes.set_yscale("log")
    axes.set(xlabel="separation (arcsec)", ylabel=f"5σ limit, {unit}", xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(title="Evident sources are subtracted", title_fontsize="small")
    arcsec = images[0].result.lambda_over_d * images[0].pixel_scale_mas / 1000
    upper = axes.secondary_xaxis(
        "top", functions=(lambda x: np.asarray(x) / arcsec, lambda x: np.asarray(x) * arcsec)
    )
    upper.set_xlabel("separation (λ/D)")

"""completeness.png: the chance of detecting a planet, by separation and contrast."""

import numpy as np
from matplotlib.figure import Figure

from exosnap.products.limits import Limits
from exosnap.report.figures.style import titled, unit_name
from exosnap.report.figures.ticks import log_y


def completeness_figure(name: str, limits: Limits) -> Figure:
    final, criterion = limits.final, limits.spec.criterion
    figure = titled(f"{name}, {final.method}", final.labels.simulated, (7, 4.5), right=0.55)
    axes, (contrasts, shares) = figure.subplots(), limits.completeness
    arcsec = limits.separations_mas / 1000
    drawn = axes.pcolormesh(arcsec, contrasts, shares.T, cmap="cividis", vmin=0, vmax=1)
    chosen = np.array([each.contrast_chosen for each in limits.curve])
    axes.plot(arcsec, chosen, color="#D55E00", label=f"{criterion.completeness:.4g} are found")
    axes.set(xlabel="separation (arcsec)", ylabel=unit_name(final.result.calibrated))
    axes.set_ylim(*contrasts[[0, -1]])
    log_y(axes)
    level = f"false-positive probability {criterion.false_positive_probability:.3g}"
    axes.legend(title=f"{level},\n{criterion.noise.title()} noise", title_fontsize="small")
    figure.colorbar(drawn, fraction=0.05, pad=0.03, label="share of planets that are found")
    return figure

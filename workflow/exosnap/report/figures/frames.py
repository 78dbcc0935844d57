"""frames.png: each frame's centre, flux and quality, and why any was dropped."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from exosnap.report.figures.style import COLOURS, titled

_PANELS = {
    "x": "star's x (px)",
    "y": "star's y (px)",
    "flux": "relative flux",
    "residual": "residual",
    "angle_deg": "angle (°)",
}


def frames_figure(name: str, table: pd.DataFrame, simulated: bool) -> Figure:
    """From frames.csv."""
    dropped, roles = table["dropped"], table["role"].replace("science", "kept")
    kinds = np.where(dropped == "", roles, dropped)
    listed = list(dict.fromkeys(["kept", *kinds]))
    legend = 0.21 * ((len(listed) + 1) // 2)  # inches
    figure = titled(name, simulated, (8, 7.8 + legend), left=1.25, bottom=0.7 + legend)
    panels = figure.subplots(len(_PANELS), sharex=True, gridspec_kw={"hspace": 0.1})
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        values = np.array(table[column], dtype=float)
        if column == "angle_deg":
            values[np.isfinite(values)] = np.unwrap(values[np.isfinite(values)], period=360)
        for number, kind in enumerate(listed):
            at, colour = np.flatnonzero(kinds == kind), COLOURS[number % len(COLOURS)]
            marker = "." if kind in ("kept", "reference") else "x"
            axes.plot(at, values[at], marker, color=colour, label=f"{kind} ({len(at)})")
            for frame in at[np.isnan(values[at])] if marker == "x" else ():
                axes.axvline(frame, color=colour, linewidth=0.8)
        axes.set_ylabel(label)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("frame")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=2)
    return figure

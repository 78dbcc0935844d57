"""Ticks that are quick to draw.

Powers of ten are written with the font's own superscripts. Matplotlib's typesetting of mathematics
takes longer over them than over the rest of a figure, and puts the font into a PDF a second time.
"""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import TICKLEFT
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullLocator, ScalarFormatter

_RAISED = str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _plain(mathematics: str) -> str:
    text = re.sub(r"\^\{(.*?)\}", lambda power: power[1].translate(_RAISED), mathematics)
    return re.sub(r"\\mathdefault|[${}]", "", text).replace(r"\times", "×").replace("-", "−")


class Powers(LogFormatterSciNotation):
    """As 10⁻⁴ or 2×10⁻⁴."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _plain(super().__call__(x, pos))


class Scaled(ScalarFormatter):
    """Small or large numbers share one factor, as ×10⁻⁴."""

    def __init__(self) -> None:
        super().__init__(useMathText=True)
        self.set_powerlimits((-2, 3))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _plain(super().__call__(x, pos))

    def get_offset(self) -> str:
        return _plain(super().get_offset())


def log_y(axes: Axes) -> None:
    """Make the y axis logarithmic, once its data are drawn and its limits are set."""
    axes.set_yscale("log")
    axes.yaxis.set(major_formatter=Powers(), minor_formatter=Powers())
    low, high = axes.get_ylim()
    decades = np.floor(np.log10(high)) - np.floor(np.log10(low))
    if not 2 <= decades <= 6:  # minor ticks may then have labels, or be left out
        return
    # Each of Matplotlib's ticks is five artists, so all the minor ones become one line's markers.
    places = np.asarray(LogLocator(subs="auto").tick_values(low, high))
    places = places[(places >= low) & (places <= high)]
    look: Any = {"marker": TICKLEFT, "markersize": 2, "markeredgewidth": 0.6, "color": "black"}
    marks = Line2D(0 * places, places, linestyle="", clip_on=False, **look)
    marks.set(transform=axes.get_yaxis_transform(), in_layout=False)
    axes.add_artist(marks)
    axes.yaxis.set_minor_locator(NullLocator())

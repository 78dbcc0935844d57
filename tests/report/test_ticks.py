"""The quick ticks say what Matplotlib's own do."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from exosnap.report.figures.ticks import Scaled, log_y


def labelled(low, high):
    axes = Figure().subplots()
    axes.set_ylim(low, high)
    log_y(axes)
    labels = axes.get_yticklabels(which="both")
    inside = [each for each in labels if low <= each.get_position()[1] <= high]
    return axes, {each.get_text(): each.get_position()[1] for each in inside if each.get_text()}


def test_powers_of_ten_and_the_marks_between_them():
    axes, labels = labelled(7.5e-12, 2.5e-10)
    assert labels == pytest.approx({"10⁻¹¹": 1e-11, "10⁻¹⁰": 1e-10}, abs=0)
    marks = 1e-12 * np.array([8, 9, 20, 30, 40, 50, 60, 70, 80, 90, 200])
    np.testing.assert_allclose(axes.lines[0].get_ydata(), marks)


def test_a_short_axis_labels_its_minor_ticks():
    assert labelled(1.5e-4, 7e-4)[1]["2×10⁻⁴"] == pytest.approx(2e-4)


def test_a_shared_factor():
    axes = Figure().subplots()
    axes.set(xlim=(-2e-4, 2e-4), xticks=[-1e-4, 1e-4])
    axes.xaxis.set_major_formatter(formatter := Scaled())
    assert [each.get_text() for each in axes.get_xticklabels()] == ["−1", "1"]
    assert formatter.get_offset() == "×10⁻⁴"

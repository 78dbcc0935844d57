"""The notebook, run on the real sequence, against the published planet (Absil et al. 2013)."""

from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

NOTEBOOK = nbformat.read(Path(__file__).parents[2] / "docs/beta_pic.ipynb", as_version=4)
CODE = [cell for cell in NOTEBOOK.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def names(real_data):
    """The notebook's variables after its last cell, and its figures."""
    plt.switch_backend("agg")
    found = {}
    for cell in CODE:
        exec(compile(cell.source, cell.id, "exec"), found)
    found["figures"] = [plt.figure(number) for number in plt.get_fignums()]
    yield found
    plt.close("all")


def test_it_is_valid_and_stored_without_outputs():
    nbformat.validate(NOTEBOOK)
    assert not [cell.id for cell in CODE if cell.outputs or cell.execution_count]


def test_it_finds_the_planet_where_it_was_published(names):
    assert names["separation"].to_value("mas") == pytest.approx(452, abs=10)
    assert names["planet"].pa_deg == pytest.approx(211.2, abs=1.3)
    assert names["planet"].sigma > 5


def test_its_axes_put_the_planet_to_the_south_west(names):
    for figure in names["figures"]:
        figure.canvas.draw()
    (shown,) = names["figures"][1].axes[0].images
    image, (left, right, bottom, top) = shown.get_array(), shown.get_extent()
    y, x = (np.array(np.unravel_index(image.argmax(), image.shape)) + 0.5) / len(image)
    east, north = left + x * (right - left), bottom + y * (top - bottom)
    assert shown.origin == "lower"
    assert (east, north) == pytest.approx((-0.234, -0.387), abs=0.025)


def test_the_planet_lies_far_above_its_contrast_curve(names):
    limits, planet = names["limits"].dropna(subset="contrast"), names["planet"]
    limit = np.interp(planet.separation, limits["separation_px"], limits["contrast"])
    assert 2 < planet.contrast / limit < 20

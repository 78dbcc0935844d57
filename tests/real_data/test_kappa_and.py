"""Real NIRC2 frames, with all but the centre from their headers, against the published planet."""

import numpy as np
import pytest
from astropy.io import fits

from projects import run, table, write_config


@pytest.fixture(scope="module")
def results(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kapand")
    keys = {"instrument": "nirc2", "science": str(real_data / "nirc2_kapand_2017/n*reg.fits")}
    keys |= {"center": [251, 251], "outer_radius": "1.2 arcsec"}
    run(write_config(folder / "c.yaml", {"kapand": keys}), folder)
    return folder / "results" / "kapand"


def test_kappa_and_b(results):
    first, header = (
        table(results / "candidates.csv")[0],
        fits.getheader(results / "whole/image.fits"),
    )
    print(first)
    assert float(first["separation_mas"]) == pytest.approx(912, abs=15)
    assert float(first["pa_deg"]) == pytest.approx(50.3, abs=1)
    assert (first["calibrated"], first["delta_mag"]) == ("False", "nan")
    assert (header["TRUENORT"], header["ANGLEOFF"], header["FLUXCAL"]) == (-0.262, 0, False)


def test_no_speckle_passes_for_a_companion(results):
    """Nine frames leave patches of restless speckles, and the model PSF fits the planet poorly."""
    first, *others = table(results / "candidates.csv")
    assert [row["subtracted"] for row in (first, *others)] == ["True"] + ["False"] * len(others)
    assert [row["object"] for row in table(results / "orbitize.csv")] == ["1"]
    assert all(3.5 <= float(row["sigma"]) < 5 for row in others)
    sigma = fits.getdata(results / "whole/snr.fits", "SIGNIFICANCE")
    rows, columns = np.nonzero(sigma > 5)
    assert len(rows) > 0
    assert max(np.ptp(rows), np.ptp(columns)) < 12


def test_weak_candidates_are_checked_clear_of_the_planets_side_lobes(results):
    for row in table(results / "candidates.csv")[1:]:
        assert float(row["contrast_whole"]) == pytest.approx(float(row["contrast"]), rel=0.4)

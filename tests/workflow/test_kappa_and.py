"""Real NIRC2 frames, with all but the centre from their headers, against the published planet."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from projects import run, write_config
from scenes import peak_near


@pytest.fixture(scope="module")
def results(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kapand")
    keys = {"instrument": "nirc2", "science": str(real_data / "nirc2_kapand_2017/n*reg.fits")}
    keys |= {"center": [251, 251], "outer_radius": "1.2 arcsec"}
    run(write_config(folder / "c.yaml", {"kapand": keys}), folder)
    return folder / "results" / "kapand"


def test_kappa_and_b(results):
    image, header = fits.getdata(results / "whole" / "image.fits", header=True)
    wcs, (y, x) = WCS(header), np.indices(image.shape)
    star = wcs.pixel_to_world(header["CRPIX1"] - 1, header["CRPIX2"] - 1)
    beyond = star.separation(wcs.pixel_to_world(x, y)).arcsec > 0.7
    brightest = np.nanargmax(np.where(beyond, image, np.nan))
    planet = wcs.pixel_to_world(*peak_near(image, x.flat[brightest], y.flat[brightest])[:2])
    print(f"{star.separation(planet).arcsec:.4f} arcsec, {star.position_angle(planet).deg:.2f} deg")
    assert star.separation(planet).arcsec == pytest.approx(0.912, abs=0.015)
    assert star.position_angle(planet).deg == pytest.approx(50.3, abs=1)
    assert (header["TRUENORT"], header["ANGLEOFF"], header["FLUXCAL"]) == (-0.262, 0, False)

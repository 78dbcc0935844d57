"""The real sequence against the published planet (Absil et al. 2013)."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from exosnap.settings import METHODS
from projects import run, write_config
from scenes import peak_near


@pytest.fixture(scope="module")
def results(real_data, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("betapic"), real_data / "naco_betapic"
    keys = {
        "science": str(data / "cube.fits"),
        "angles": str(data / "angles.fits"),
        "angle_offset": -104.84,
        "psf": str(data / "psf.fits"),
        "star_flux": 764939.6,
        "center": [51, 51],
        "pixel_scale": "27.19 mas",
        "wavelength": "3.8 um",
        "diameter": "8.2 m",
    }
    run(write_config(folder / "c.yaml", {"betapic": keys}, methods=list(METHODS)), folder)
    return folder / "results" / "betapic"


@pytest.mark.parametrize("method", METHODS)
def test_beta_pic_b(results, method):
    image, header = fits.getdata(results / method / "image.fits", header=True)
    wcs = WCS(header)
    star = wcs.pixel_to_world(header["CRPIX1"] - 1, header["CRPIX2"] - 1)
    y, x = np.indices(image.shape)
    beyond = star.separation(wcs.pixel_to_world(x, y)).to_value("mas") > 330
    brightest = np.nanargmax(np.where(beyond, image, np.nan))
    *place, contrast = peak_near(image, x.flat[brightest], y.flat[brightest])
    planet = wcs.pixel_to_world(*place)
    separation, angle = star.separation(planet).to_value("mas"), star.position_angle(planet).deg
    print(f"{method}: {separation:.1f} mas, {angle:.2f} deg, {contrast:.3g}")
    assert separation == pytest.approx(452, abs=14)
    assert angle == pytest.approx(211, abs=2)
    assert 7e-4 < contrast < 1.1e-3

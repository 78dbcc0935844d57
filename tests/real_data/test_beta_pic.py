"""The real sequence against the published planet (Absil et al. 2013)."""

import numpy as np
import pytest
from astropy.io import fits
from photutils.aperture import CircularAperture
from scipy import ndimage

from projects import column, run, table, write_config
from scenes import sky_offset

PINS = {"multi": {"batch_size": 4, "n_refs": 20, "high_pass": 0.8, "low_pass": 0.3}}
SECOND = (27.0, 20.0, 3e-4)  # px, degrees, contrast


def with_second_planet(data, path):
    cube, angles, psf = (fits.getdata(data / f"{n}.fits") for n in ("cube", "angles", "psf"))
    psf = psf * 764939.6 / CircularAperture((19, 19), 2.4).do_photometry(psf.astype(float))[0][0]
    y, x = np.indices(cube.shape[1:]) - 51 + 19
    places = np.transpose(sky_offset(SECOND[0], SECOND[1] - (angles.ravel() - 104.84)))
    light = np.array([ndimage.map_coordinates(psf, [y - v, x - u]) for u, v in places])
    fits.writeto(path, cube + SECOND[2] * light)
    return str(path)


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
        "epoch": "2013-02-01",
        "center_error": "0.3 px",
        "pixel_scale_error": "0.05 mas",
        "star_flux_error": "5%",
        "distance": "19.6 pc",
        "limits": {"reductions": 2},
    }
    top = {"methods": ["whole", "multi"], "settings": PINS}
    run(write_config(folder / "c.yaml", {"betapic": keys}, **top), folder)
    keys["science"] = with_second_planet(data, folder / "two.fits")
    run(write_config(folder / "two.yaml", {"two": keys}), folder, "--until", "candidates", "limits")
    return folder / "results"


def secure(folder):
    return [row for row in table(folder / "candidates.csv") if float(row["sigma"]) >= 5]


def test_beta_pic_b_is_the_one_source(results):
    (row,) = secure(results / "betapic")
    print(row)
    assert float(row["separation_mas"]) == pytest.approx(452, abs=10)
    assert float(row["pa_deg"]) == pytest.approx(211.2, abs=1.3)
    assert 8.5e-4 < float(row["contrast"]) < 9.3e-4 + float(row["contrast_error"])
    assert float(row["contrast_multi"]) == pytest.approx(float(row["contrast"]), rel=0.1)
    assert min(float(row[f"snr_{name}"]) for name in ("multi", "first_half", "second_half")) > 10
    assert float(row["backwards_peak_sigma"]) < 5


def test_a_second_planet_makes_two(results):
    _, row = sorted(secure(results / "two"), key=lambda row: float(row["separation_mas"]))
    truth = {"separation_mas": SECOND[0] * 27.19, "pa_deg": SECOND[1], "contrast": SECOND[2]}
    for name, value in truth.items():
        assert float(row[name]) == pytest.approx(value, abs=3 * float(row[f"{name}_error_noise"]))


def test_errors_add_up_and_offsets_point_south_west(results):
    text = secure(results / "betapic")[0]
    row = {
        name: float(value) for name, value in text.items() if name.startswith(("sep", "ra", "de"))
    }
    parts = [row["separation_mas_error_noise"], 0.3 * 27.19, row["separation_mas"] * 0.05 / 27.19]
    assert row["separation_mas_error"] == pytest.approx(np.linalg.norm(parts), rel=1e-4)
    assert (row["ra_offset_mas"], row["dec_offset_mas"]) == pytest.approx((-234, -387), abs=14)
    parts = [float(text[f"contrast_error_{name}"]) for name in ("noise", "psf", "star")]
    assert float(text["contrast_error"]) == pytest.approx(np.linalg.norm(parts), rel=1e-4)
    assert row["separation_au"] == pytest.approx(8.86, abs=0.2)
    assert text["errors_left_out"] == "true_north_error"
    (exported,) = table(results / "betapic/orbitize.csv")
    assert (float(exported["epoch"]), exported["sep"]) == (56324, text["separation_mas"])


def test_the_second_planet_does_not_raise_the_limit(results):
    one, two = (column(results / n / "whole/contrast.csv", "contrast") for n in ("betapic", "two"))
    assert two == pytest.approx(one, rel=0.15)

"""SDI, on an IFS that is simulated with physical optics."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import exosnap
from exosnap.simulate import Planet
from exosnap.simulate.ifs import EXTREME_AO, simulate_ifs
from projects import assert_same_results, column, run, table, write_config
from scenes import METHODS, SETTINGS, noise, read

MICRONS = np.linspace(0.97, 1.62, 8)
SMALL = replace(EXTREME_AO, size=71)
PLACE = (18.0, 60.0)  # px, degrees
FALLING = np.where(MICRONS < 1.3, 1.6, 0.4)  # a spectrum with a step


@pytest.fixture(scope="module")
def turning():
    return simulate_ifs(MICRONS, np.linspace(-15, 15, 8), SMALL)


@pytest.fixture(scope="module")
def still():
    return simulate_ifs(MICRONS, np.zeros(4), SMALL)


def sequence(case, **more):
    first = case.channels[0]
    more |= {"center": first.center, "lambda_over_d": first.lambda_over_d, "outer_radius": 26}
    return exosnap.Sequence(
        case.frames, first.angles, case.psf, wavelengths=case.wavelengths, **more
    )


@pytest.mark.filterwarnings("ignore:.*from 4 to 4 px, is NaN")  # no reference passes so close in
@pytest.mark.parametrize("method", METHODS)
def test_planet_comes_back_with_no_rotation(still, method):
    empty = exosnap.reduce(sequence(still), SETTINGS[method]).image
    contrast = 5 * noise(empty, PLACE[0])
    planted = sequence(still.inject([Planet(*PLACE, contrast)]))
    change = exosnap.reduce(planted, SETTINGS[method]).image - empty
    assert read(change, *PLACE) == pytest.approx(contrast, rel=0.15)


def test_both_are_deeper_than_either(turning):
    data, depth = sequence(turning, find_companions=False), {}
    for use in (("adi",), ("sdi",), ("adi", "sdi")):
        image = exosnap.reduce(data, exosnap.tune(data, use=use)).image
        depth[use] = np.mean([np.log(noise(image, r)) for r in range(8, 25, 2)])
    assert depth["adi", "sdi"] < min(depth["adi",], depth["sdi",]) - 0.1


@pytest.mark.slow
def test_spectrum_at_real_wavelengths_and_angles_returns_within_its_errors(real_data):
    microns, angles = (
        fits.getdata(real_data / "sphere_ifs_v471tau" / f"{name}.fits").astype(float)
        for name in ("wavelengths", "angles")
    )
    truth = 4e-5 * (1 + 0.6 * np.sin(20 * microns))
    case = simulate_ifs(microns, angles, SMALL).inject([Planet(*PLACE, 1)], truth)
    found = exosnap.find_candidates(sequence(case))[0]
    errors = np.sqrt(np.diag(found.spectrum_covariance))
    misses = (found.spectrum - truth) / errors
    print(f"rms miss {misses.std():.2f} sigma; errors of {np.median(errors / truth):.1%}")
    assert 0.3 < np.sqrt(np.mean(misses**2)) < 1.6
    assert np.median(errors / truth) < 0.15


def test_one_channels_light_stays_in_its_channel(turning):
    def cube(case):
        return exosnap.channel_contrasts(sequence(case, find_companions=False))

    change = cube(turning.inject([Planet(*PLACE, 2e-5)], np.eye(8)[3])) - cube(turning)
    assert [read(plane, *PLACE) / 2e-5 for plane in change] == pytest.approx(np.eye(8)[3], abs=0.15)


def test_scales_are_refined_when_the_wavelengths_are_wrong(still):
    wrong = replace(still, wavelengths=MICRONS * np.linspace(1, 1.02, 8))
    images = [exosnap.reduce(sequence(each), SETTINGS["whole"]).image for each in (still, wrong)]
    assert noise(images[1], 18) < 1.25 * noise(images[0], 18)


def test_workflow_with_several_spectra_and_jobs_by_region(turning, tmp_path):
    case = turning.inject([Planet(*PLACE, 1e-4)], FALLING)
    fits.writeto(tmp_path / "cube.fits", case.frames)
    fits.writeto(tmp_path / "psf.fits", case.psf)
    np.savetxt(tmp_path / "angles.txt", case.channels[0].angles)
    np.savetxt(tmp_path / "nm.txt", 1000 * MICRONS, header="wavelength (nm)")
    np.savetxt(tmp_path / "mine.txt", np.transpose([MICRONS, FALLING]))
    keys = {"science": "cube.fits", "psf": "psf.fits", "angles": "angles.txt", "center": [35, 35]}
    keys |= {"wavelengths": "nm.txt", "pixel_scale": "7.55 mas", "diameter": "8.2 m"}
    keys |= {
        "outer_radius": "26 px",
        "spectra": ["mine.txt", "1200 K"],
        "limits": {"reductions": 2},
    }
    for jobs, more in ((1, ["--until", "stack"]), (3, [])):
        config = write_config(tmp_path / "c.yaml", {"s": keys}, batch_jobs=jobs)
        run(config, tmp_path / str(jobs), *more, cores=min(jobs, 2))
    home = tmp_path / "3/results/s"
    assert_same_results(tmp_path / "1/results/s", home)
    first = table(home / "candidates.csv")[0]
    assert (float(first["contrast"]), first["assumed_spectrum"]) == (
        pytest.approx(1e-4, rel=0.1),
        "mine",
    )
    assert column(home / "spectra.csv", "contrast")[:8] == pytest.approx(1e-4 * FALLING, abs=1.5e-5)
    planes = [read(plane, *PLACE) for plane in fits.getdata(home / "cube.fits")]
    assert planes == pytest.approx(1e-4 * FALLING, abs=1.5e-5)
    other = read(fits.getdata(home / "whole/spectra/1200-K/image.fits"), *PLACE)
    assert other < 0.7 * read(fits.getdata(home / "whole/image.fits"), *PLACE)

"""No mask, unit or sign is lost on the way into a Python call, and noise is no PSF."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.nddata import CCDData, NDData
from astropy.table import Column
from astropy.utils.masked import Masked
from scipy import ndimage

import exosnap
from projects import calibrated, write_sequence
from scenes import SETTINGS, airy, make_scene

SCENE = make_scene(count=5)
GOOD = {"frames": SCENE.frames, "angles": SCENE.angles, "psf": SCENE.psf}
GOOD |= {"center": (32, 32), "lambda_over_d": 3.6}
MICRONS = np.linspace(1.0, 1.2, 5)
MASKERS = {
    "numpy": np.ma.array,
    "Masked": Masked,
    "Masked quantity": lambda data, mask: Masked(data * u.adu, mask=mask),
    "CCDData": lambda data, mask: CCDData(data, mask=mask, unit="adu"),
    "NDData": NDData,
}


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("kind", MASKERS)
def test_masks_are_kept(kind, listed):
    def masked(data, place):
        mask = np.zeros(data.shape, bool)
        mask[place] = True
        if listed:
            return [MASKERS[kind](each, mask=mask[k, ...]) for k, each in enumerate(data)]
        return MASKERS[kind](data, mask=mask)

    given = {"frames": masked(SCENE.frames, (1, 9, 8)), "psf": masked(SCENE.psf, (3, 2))}
    sequence = exosnap.Sequence(**GOOD | given, references=masked(SCENE.frames, (2, 7, 6)))
    assert np.argwhere(np.isnan(sequence.frames)).tolist() == [[1, 9, 8]]
    assert np.argwhere(np.isnan(sequence.references[0])).tolist() == [[2, 7, 6]]
    assert np.argwhere(sequence.psf == 0).tolist() == [[3, 2]]
    with pytest.raises(exosnap.InputError, match="flux: value 3"):
        exosnap.Sequence(**GOOD, flux=masked(np.ones(5), 2))


@pytest.mark.parametrize(
    "dress",
    [
        lambda radians: [each * u.rad for each in radians],
        lambda radians: [radians[0] * u.rad, *np.degrees(radians[1:]) * u.deg],
        lambda radians: Column(radians, unit="rad"),
        lambda radians: Masked(radians * u.rad),
        lambda radians: np.ma.array(radians * u.rad),
    ],
)
def test_units_of_angles_are_kept(dress):
    sequence = exosnap.Sequence(**GOOD | {"angles": dress(np.radians(SCENE.angles))})
    assert sequence.angles == pytest.approx(SCENE.angles)


def test_other_units_are_kept_or_refused():
    more = {"companions": [(12 * u.pix, np.pi * u.rad)], "flux": [90 * u.percent] * 5}
    more |= {"times": [k * u.min for k in range(5)], "exposure": 30 * u.s}
    sequence = exosnap.Sequence(**GOOD | more)
    assert sequence.companions[0] == pytest.approx([12, 180])
    assert sequence.transforms.flux == pytest.approx(0.9)
    assert np.degrees(sequence.transforms.smear) == pytest.approx(70 / 4 / 2)
    with pytest.raises(exosnap.InputError, match=r"companions.*arcsec"):
        exosnap.Sequence(**GOOD, companions=[(0.5 * u.arcsec, 10 * u.deg)])


def test_bare_radians_give_a_warning_that_a_unit_settles(tmp_path):
    small = np.radians(SCENE.angles)
    with pytest.warns(exosnap.ReductionWarning, match="could be radians"):
        assert exosnap.Sequence(**GOOD | {"angles": small}).angles == pytest.approx(small)
    assert not exosnap.Sequence(**GOOD | {"angles": small * u.deg}).notes
    keys = write_sequence(tmp_path / "d")[1] | {"angle_offset": 0}
    np.savetxt(tmp_path / "d/angles.txt", np.linspace(0, 3, 12), header="angle (deg)")
    assert not calibrated(tmp_path, keys).sequence.notes


def with_channels(psf, microns=MICRONS):
    frames = np.stack([SCENE.frames] * len(psf))
    return exosnap.Sequence(**GOOD | {"frames": frames, "psf": psf}, wavelengths=microns)


def noise_image(seed, size):
    """White or correlated; with or without a hot pixel and a level of sky."""
    rng = np.random.default_rng(seed)
    image = ndimage.gaussian_filter(rng.normal(size=(size, size)), seed % 3 * 0.7, mode="wrap")
    image[size // 2, size // 2] += 50 * (seed % 4 == 0)
    return image + 0.5 * image.std() * (seed % 2)


@pytest.mark.parametrize("size", [15, 41])
def test_noise_is_no_psf(size):
    cut = slice(20 - size // 2, 21 + size // 2)
    for seed in range(24):
        psf = np.stack([SCENE.psf[cut, cut]] * 5)
        psf[3] = noise_image(seed, size)
        with pytest.raises(exosnap.InputError, match=r"channel 3.*no star"):
            with_channels(psf)
        with pytest.raises(exosnap.InputError, match="no star"):
            exosnap.Sequence(**GOOD | {"psf": psf[3]})


@pytest.mark.parametrize(("half", "peak"), [(3, 20), (5, 10), (10, 5), (30, 5)])
def test_a_faint_or_tightly_cut_star_is_a_psf(half, peak):
    y, x = np.mgrid[-half : half + 1, -half : half + 1]
    for seed in range(10):
        psf = peak * airy(x - 0.3, y) + np.random.default_rng(seed).normal(size=x.shape)
        assert exosnap.Sequence(**GOOD | {"psf": psf}).fwhm == pytest.approx(3.6, rel=0.25)


def test_every_channel_of_a_real_psf_is_accepted(real_data):
    folder = real_data / "sphere_ifs_v471tau"
    psf, microns = (fits.getdata(folder / name) for name in ("psf.fits", "wavelengths.fits"))
    assert with_channels(psf, microns).psf.shape == psf.shape


@pytest.mark.parametrize("exposures", [1, 6])
def test_the_workflow_names_a_channel_of_noise(tmp_path, exposures):
    scene, keys = write_sequence(tmp_path / "d")
    psf = np.tile(scene.psf, (5, exposures, 1, 1))
    psf[3] = [noise_image(seed, 41) for seed in range(1, exposures + 1)]
    fits.writeto(tmp_path / "d/psf.fits", psf, overwrite=True)
    fits.writeto(tmp_path / "d/n9.fits", np.stack([scene.frames] * 5), overwrite=True)
    np.savetxt(tmp_path / "w.txt", 2.8 * MICRONS)
    keys |= {"wavelength": None, "wavelengths": "w.txt"}
    with pytest.raises(exosnap.InputError, match=r"psf.fits.*channel 3.*no star"):
        calibrated(tmp_path, keys | {"channels": [1, 3, 4]})
    assert len(calibrated(tmp_path, keys | {"channels": [1, 4]}).sequence.psf) == 2


@pytest.mark.parametrize(
    "call",
    [
        exosnap.find_candidates,
        exosnap.channel_contrasts,
        lambda sequence: exosnap.fit_companion(sequence, 14, 40, SETTINGS["whole"]),
        lambda sequence: exosnap.snr_map(sequence, SETTINGS["whole"]),
        lambda sequence: exosnap.detection_limits(sequence, SETTINGS["whole"], reductions=1),
    ],
)
def test_every_call_warns_of_a_reversed_sign(call):
    scene = make_scene(count=12).with_planet(14, 40, 2e-4)
    given = {
        "frames": scene.frames,
        "angles": -scene.angles,
        "inner_radius": 10,
        "outer_radius": 18,
    }
    with pytest.warns(exosnap.ReductionWarning, match="angles reversed"):
        call(exosnap.Sequence(**GOOD | given))


def test_angles_on_the_sky_become_pixels():
    given = {
        "pixel_scale": 0.02 * u.arcsec / u.pix,
        "lambda_over_d": 72 * u.mas,
        "inner_radius": 5 * u.pix,
        "outer_radius": 0.4 * u.arcsec,
        "companions": [(0.3 * u.arcsec, 0.5 * np.pi * u.rad), (7, 10)],
        "transmission": [(100 * u.mas, 0.5)],
    }
    sequence = make_scene(count=4).given(**given).sequence()
    lengths = (sequence.lambda_over_d, sequence.inner_radius, sequence.outer_radius)
    assert lengths == pytest.approx((3.6, 5, 20))
    assert sequence.companions == pytest.approx(np.array([[15, 90], [7, 10]]))
    assert sequence.transmission == pytest.approx(np.array([[5, 0.5]]))


@pytest.mark.parametrize(
    "given",
    [{"outer_radius": 0.4 * u.arcsec}, {"pixel_scale": 0.02}, {"pixel_scale": 18 * u.um}],
)
def test_an_angle_needs_a_pixel_scale_with_its_unit(given):
    with pytest.raises(exosnap.InputError, match="pixel_scale"):
        make_scene(count=4).given(**given).sequence()


@pytest.mark.parametrize("flux", [0, -1, np.nan, [1, 2], "1e6"])
def test_a_stars_flux_is_one_positive_number(flux):
    with pytest.raises(exosnap.InputError, match="star_flux"):
        exosnap.scale_psf(make_scene(count=4).psf, flux)

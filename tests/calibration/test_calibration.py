"""Each step of the calibration, and what it refuses."""

import gzip
import shutil

import numpy as np
import pytest
from astropy.io import fits

import natives
from exosnap.calibration.cutouts_file import read_calibrated
from exosnap.calibration.sky import subtract_sky
from exosnap.cli import main
from exosnap.core.errors import InputError
from exosnap.io.cubes import read_cube
from projects import calibrated, run, stamps, write_config


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nirc2")
    return folder, natives.nirc2(folder / "night")[1] | {"outer_radius": "500 mas"}


@pytest.fixture
def keys(saved, tmp_path):
    shutil.copytree(saved[0], tmp_path, dirs_exist_ok=True)
    return saved[1]


def rewrite(path, change=lambda data: data, **cards):
    data, header = fits.getdata(path, header=True)
    header.update(cards)
    fits.writeto(path, change(data), header, overwrite=True)


def test_masters_hold_the_detector_and_flag_its_bad_pixels(tmp_path, keys):
    rng = np.random.default_rng(1)  # as the writer draws them
    flat, hot = 1 + 0.05 * rng.standard_normal((192, 192)), rng.random((192, 192)) < 1e-3
    rewrite(
        tmp_path / "night/n31.fits", lambda data: data + 9000 * (natives.pixels(data.shape) == 9)
    )
    calibrated(tmp_path, keys, "files")
    dark = read_cube(tmp_path / "results/s/masters/dark-2s-CDS-192x192.fits")[0][0]
    np.testing.assert_array_equal(np.isnan(dark), hot)
    assert np.nanmean(dark) == pytest.approx(20, abs=0.1)
    found = read_cube(tmp_path / "results/s/masters/flat.fits")[0][0]
    np.testing.assert_allclose(found[~hot], flat[~hot], atol=0.005)


def test_bad_frames_are_dropped_with_their_reasons(tmp_path, keys):
    night, rng = tmp_path / "night", np.random.default_rng(0)
    rewrite(night / "n1.fits", lambda data: rng.normal(1800, 12, data.shape).astype("i4"))
    rewrite(night / "n2.fits", AODMSTAT="open")
    rewrite(night / "n3.fits", lambda data: data // 4)
    rewrite(night / "n4.fits", lambda data: data + np.roll(data, 9, 0) // 3)
    found = calibrated(tmp_path, keys | {"drop_frames": 5, "keep": 0.85, "bin": 2})
    reasons = [row["dropped"] for row in found.rows]
    for reason, words in zip(
        reasons[1:], ("no star", "loop", "flux", "residual", "listed"), strict=False
    ):
        assert words in reason
    assert sum("best 85%" in reason for reason in reasons) == 1
    assert "6 of 12 frames were dropped" in found.data.about.notes[-1]
    assert len(found.sequence.frames) == len({row["plane"] for row in found.rows}) - 1 <= 4


@pytest.mark.parametrize("form", ["float", "FITS", "gzip", "tiles", "blank", "no-end"])
def test_raw_files_however_they_were_saved(tmp_path, keys, form):
    def first_frame():
        return read_calibrated(calibrated(tmp_path, keys, "files").files[0]).frames[()]

    for k in range(2, natives.COUNT):
        (tmp_path / f"night/n{k}.fits").unlink()
    clean, path = first_frame(), tmp_path / "night/n0.fits"
    data, header = fits.getdata(path, header=True)
    if form == "float":
        rewrite(path, lambda data: data.astype(float)[None])
    elif form == "FITS":
        path.rename(path.with_suffix(".FITS"))
    elif form == "gzip":
        path.with_suffix(".fit.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    elif form == "tiles":
        fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(data, header)]).writeto(
            path, overwrite=True
        )
    elif form == "blank":
        rewrite(path, lambda data: 2 * (data - 7), BLANK=-(2**31))
        fits.setval(path, "BSCALE", value=0.5)
        with fits.open(path, "update", do_not_scale_image_data=True) as hdus:
            hdus[0].header["BZERO"] = 7
    else:
        odd = path.read_bytes().replace(b"SLITNAME= 'none    '", b"ODD CARD= 1.2.3 'x  ")
        path.write_bytes(odd + bytes(range(240)) * 12)
    np.testing.assert_allclose(first_frame(), clean, rtol=1e-5, atol=0.1)


@pytest.mark.parametrize(
    ("spoil", "more", "words"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:9000]), {}, r"n3.fits is truncated.*'skip'"),
        (lambda p: rewrite(p, FILTER="H + clear"), {}, r"n3.fits is in the filter H"),
        (lambda p: rewrite(p, lambda d: d[:96, :96]), {}, r"n3.fits has frames of shape"),
        (lambda p: rewrite(p, SHRNAME="closed"), {}, r"n3.fits is a dark"),
        (lambda p: rewrite(p, PSFSUB="pyKLIP"), {}, r"n3.fits is PSF-subtracted"),
        (lambda p: rewrite(p, TARGNAME="y", DEC=20.0), {}, r"n3.fits shows 'y'"),
        (lambda p: rewrite(p, ROTMODE="stationary"), {}, r"n3.fits gives no angle.*'angles'"),
        (lambda p: shutil.copy(p.with_name("n2.fits"), p), {}, r"n3.fits and .* the same exposure"),
        (None, {"instrument": "gpi"}, r"is from nirc2"),
        (None, {"darks": "night/n40.fits"}, r"no dark suits .*2s CDS"),
        (None, {"psf": "night/n0.fits"}, r"n0.fits: its star is saturated"),
        (None, {"outer_radius": "20000 px"}, r"beyond the frame"),
        (None, {"channels": [1]}, r"channels: there are 1"),
    ],
)
def test_refusals(tmp_path, keys, spoil, more, words):
    if spoil:
        spoil(tmp_path / "night/n3.fits")
    with pytest.raises(InputError, match=words):
        calibrated(tmp_path, keys | {"science": "night/n[0-4].fits"} | more)


def test_a_damaged_file_can_be_skipped_and_init_says_why(tmp_path, keys, monkeypatch):
    (tmp_path / "night/n3.fits").write_text("<html>")
    assert len(calibrated(tmp_path, keys | {"skip": "night/n3.fits"}).rows) == natives.COUNT - 1
    monkeypatch.chdir(tmp_path)
    assert main(["init", "night"]) == main(["check", "config.yaml"]) == 0
    assert "#   night/n3.fits is not a FITS file" in (tmp_path / "config.yaml").read_text()


def test_two_stars_need_a_choice(tmp_path):
    keys = natives.lmircam(tmp_path / "night")[1]
    with pytest.raises(InputError, match=r"lm_0.fits: it shows two stars.*star: left"):
        calibrated(tmp_path, keys | {"star": None}, "files")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("10000\n11000\n12500", "in nm or in Angstrom"),
        ("1.0\n1.1", "2 wavelength"),
        ("λ (nm)\n1000\n1100\n1250", None),
    ],
)
def test_wavelength_tables(tmp_path, table, words):
    keys = natives.sphere_reduced(tmp_path / "night", data_center=False)[1] | {
        "wavelengths": "w.csv"
    }
    (tmp_path / "w.csv").write_text(table, encoding="utf-16")
    if words is None:
        assert calibrated(tmp_path, keys).data.about.labels.optics.wavelengths_um == (1.1,)
    else:
        with pytest.raises(InputError, match=words):
            calibrated(tmp_path, keys)


def test_spectral_cube_is_calibrated_in_every_channel(tmp_path):
    keys = natives.gpi(tmp_path / "night")[1] | {"channels": None, "outer_radius": "40 px"}
    found = calibrated(tmp_path, keys, "registered")
    assert found.data.frames.shape[:2] == (3, natives.COUNT)
    assert found.psf[0].max(axis=(1, 2)) * 30 == pytest.approx(1e7, rel=0.08)
    radii = np.array(found.data.about.spot_radii)
    assert radii / radii[0] == pytest.approx([1, 1.6 / 1.5, 1.7 / 1.5], abs=1e-3)


def test_fitted_sky_follows_a_changing_pattern():
    rng = np.random.default_rng(0)
    patterns = rng.standard_normal((2, 80, 80))
    skies = 1e3 + np.tensordot([[50, 5], [60, -5], [55, 9]], patterns, 1)
    image = 1.2e3 + np.tensordot([40, 30], patterns, 1) + rng.standard_normal((80, 80))
    image[40, 40] += 1e4
    fitted, plain = (subtract_sky(image, skies, 40 + 40j, fit) for fit in (True, False))
    assert (fitted[:30].std(), fitted[40, 40]) == pytest.approx((1, 1e4), rel=0.05)
    assert plain[:30].std() > 20


def test_adding_a_file_recalibrates_only_what_it_must(tmp_path, keys):
    config, late = write_config(tmp_path / "c.yaml", {"s": keys}), ("n5.fits", "n32.fits")
    for name in late:
        (tmp_path / "night" / name).rename(tmp_path / name)

    def rebuilt():
        before = stamps(tmp_path)
        run(config, tmp_path, "--until", "frames_figure", "psf", "--keep-intermediates")
        changed = (name for name, time in stamps(tmp_path).items() if before.get(name) != time)
        return {name[2:].rpartition("-")[0] or name[2:] for name in changed}

    everything = rebuilt()
    (tmp_path / late[0]).rename(tmp_path / "night" / late[0])
    assert rebuilt() == {"calibrated/n5", "registered.fits", "frames.csv", "frames.png"}
    (tmp_path / late[1]).rename(tmp_path / "night" / late[1])
    assert rebuilt() == {name for name in everything if "dark" not in name} | {"calibrated/n5"}

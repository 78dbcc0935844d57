"""FITS files with extensions, blank values and cards in quotes."""

import numpy as np
import pytest
from astropy.io import fits

from exosnap import InputError
from exosnap.config.load import load_config
from exosnap.instruments.header import Header
from exosnap.io.images import read_image
from projects import calibrated, write_config, write_sequence


def put(path, **images):
    hdus = [fits.ImageHDU(image, name=name) for name, image in images.items()]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path, overwrite=True)


@pytest.mark.parametrize(
    ("card", "tiled"), [("BSCALE", False), ("BZERO", False), ("BLANK", False), ("BSCALE", True)]
)
def test_scaling_cards_in_quotes(tmp_path, card, tiled):
    path, counts = tmp_path / "a.fits", np.arange(36, dtype=np.int16).reshape(6, 6)
    hdu = (fits.CompImageHDU if tiled else fits.ImageHDU)(counts)
    hdu.header.update(XSCALE=0.5, XZERO=100, XLANK=7)
    hdu.header[f"X{card[1:]}"] = str(hdu.header[f"X{card[1:]}"])
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path)
    saved = path.read_bytes()
    for name in (b"SCALE", b"ZERO", b"LANK"):
        saved = saved.replace(b"X" + name, b"B" + name)
    path.write_bytes(saved)
    np.testing.assert_array_equal(read_image(path), np.where(counts == 7, np.nan, counts / 2 + 100))


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
def test_cards_read_as_astropy_reads_them(real_data, tmp_path):
    odd = {"LONG": "it's & " * 30 + "long", "HIERARCH My  key": 1e-3, "TEXT": "a = b / c"}
    fits.writeto(tmp_path / "a.fits", np.ones((5, 5)), fits.Header(odd))
    kinds = ("sphere_irdis*/*unsat.fits", "gpi*/pyklip*", "lmircam*/*.fits", "nirc2_2011*/n0*")
    for path in [tmp_path / "a.fits", *(min(real_data.glob(kind)) for kind in kinds)]:
        header = Header.read(path)
        with path.open("rb") as stream, fits.open(stream, ignore_missing_end=True) as hdus:
            for key, value in hdus[0].header.items():
                if key not in ("", "COMMENT", "HISTORY", "EXTEND"):  # Astropy may add the last
                    assert header.parts[-1].get(key) == hdus[0].header[key], (key, value)


@pytest.mark.parametrize("extension", ["chip2", 2, "2"])
def test_an_extension_is_chosen_for_frames_darks_and_flats(tmp_path, extension):
    scene, keys = write_sequence(tmp_path / "d")
    rng = np.random.default_rng(0)
    dark, flat = rng.normal(500, 20, (65, 65)), rng.normal(1, 0.03, (65, 65))
    images = {"n9": scene.frames * flat + dark, "dark": dark, "flat": 9000 * flat + dark}
    keys |= {"darks": "d/dark.fits", "flats": "d/flat.fits", "align": False}
    for name, image in images.items():
        fits.writeto(tmp_path / f"d/{name}.fits", image, overwrite=True)
    clean = calibrated(tmp_path, keys).sequence
    for name, image in images.items():
        put(tmp_path / f"d/{name}.fits", CHIP1=image[..., ::-1], CHIP2=image)
    with pytest.raises(InputError, match=r"1 CHIP1, 2 CHIP2.*'extension'"):
        calibrated(tmp_path, keys)
    found = calibrated(tmp_path, keys | {"extension": extension})
    np.testing.assert_array_equal(found.sequence.frames, clean.frames)
    np.testing.assert_array_equal(found.sequence.psf, clean.psf)
    assert any("'psf' lack extension" in note for note in found.inputs.notes)


@pytest.mark.parametrize(
    ("extension", "words"),
    [
        (3, r"n9.fits has no image in extension 3, but has one in 1 \(DATA\)"),
        (1, r"extension 1 is named 'ERR' in d/psf.fits, but 'DATA'"),
    ],
)
def test_a_wrong_extension_is_refused(tmp_path, extension, words):
    scene, keys = write_sequence(tmp_path / "d")
    put(tmp_path / "d/n9.fits", DATA=scene.frames)
    fits.append(tmp_path / "d/psf.fits", scene.psf**0.5, fits.Header({"EXTNAME": "ERR"}))
    with pytest.raises(InputError, match=words):
        calibrated(tmp_path, keys | {"extension": extension})


@pytest.mark.parametrize("extension", [-1, True, 1.5, ""])
def test_an_extension_is_a_name_or_a_number(tmp_path, extension):
    path = write_config(tmp_path / "c.yaml", {"s": {"science": "a.fits", "extension": extension}})
    assert "number counted from 0" in load_config(path).refused["s"]


def test_blank_is_nan(tmp_path):
    values = np.arange(36, dtype=np.uint16).reshape(6, 6)
    fits.writeto(tmp_path / "a.fits", values, fits.Header({"BLANK": 5 - 32768}))
    np.testing.assert_array_equal(
        read_image(tmp_path / "a.fits"), np.where(values == 5, np.nan, values)
    )


def test_a_huge_frame_is_refused_by_its_header(tmp_path):
    header = fits.PrimaryHDU(np.zeros((2, 2), "u1")).header
    header.update(NAXIS1=9000, NAXIS2=9000)
    with (tmp_path / "a.fits").open("wb") as stream:
        stream.truncate(stream.write(header.tostring().encode()) + 9000**2)
    with pytest.raises(InputError, match="allowed in one frame"):
        read_image(tmp_path / "a.fits")

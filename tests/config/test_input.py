"""Bad input gets one clear message before any job; ordinary input reads as clean input does."""

import gzip

import numpy as np
import pytest
from astropy.io import fits

from exosnap.cli import main
from projects import calibrated, write_config, write_sequence


@pytest.fixture
def keys(tmp_path):
    return write_sequence(tmp_path / "d")[1]


def refusal(tmp_path, capsys, keys, **top):
    assert main(["check", str(write_config(tmp_path / "c.yaml", {"s": keys}, **top))]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 1
    return lines[0]


def loaded(tmp_path, keys):
    return calibrated(tmp_path, keys).sequence


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("psf.fits", lambda path: path.unlink(), "does not exist"),
        ("n9.fits", lambda path: path.write_bytes(path.read_bytes()[:50_000]), "truncated"),
        ("n9.fits", lambda path: path.write_text("<html>"), "not a FITS file"),
        ("n10.fits", lambda path: fits.writeto(path, np.ones((9, 9))), "shape"),
        (
            "psf.fits",
            lambda path: fits.writeto(path, np.zeros((9, 9)), overwrite=True),
            "shows no star",
        ),
        ("angles.txt", lambda path: np.savetxt(path, np.arange(11)), "11 values for 12 frames"),
        ("angles.txt", lambda path: np.savetxt(path, np.zeros(12)), "no rotation"),
        ("angles.txt", lambda path: np.savetxt(path, np.arange(12) / 9), "could be radians"),
        ("angles.txt", lambda path: path.write_text("frame,angle\n1,\n2,\n3,"), "which column"),
        ("angles.txt", lambda path: path.write_text("10\n20\n#DIV/0!\n40"), "line 3"),
        ("angles.txt", lambda path: path.write_text("10\n2o\n30\n40"), "line 2"),
    ],
)
def test_bad_file_is_named(tmp_path, capsys, keys, name, spoil, words):
    spoil(tmp_path / "d" / name)
    message = refusal(tmp_path, capsys, keys)
    assert name in message
    assert words in message


@pytest.mark.parametrize(
    ("own", "top", "words"),
    [
        ({"center": [80, 3]}, {}, "outside the frame"),
        ({"pixel_scale": 20}, {}, "pixel_scale: '20' needs a number and a unit"),
        ({"pixel_scale": "20 arcsec"}, {}, "Check their values and units"),
        ({"wavelength": "3 s"}, {}, "wrong kind of unit"),
        ({"psf": "{a}.fits"}, {}, "braces"),
        ({"science": "d/x*.fits"}, {}, "no file matches"),
        ({"exposure": "9 s", "cadence": "1 s"}, {}, "faster than their exposure"),
        ({"centre": [1, 2]}, {}, "Did you mean 'center'"),
        ({"angles": {"file": "a", "colum": 2}}, {}, "Did you mean 'column'"),
        ({"settings": {"multi": {"nrefs": 2}}}, {}, "Did you mean 'n_refs'"),
        ({}, {"method": "multi"}, "Did you mean 'methods'"),
        ({}, {"methods": ["mutli"]}, "Did you mean 'multi'"),
        ({}, {"settings": {"hole": {}}}, "Did you mean 'whole'"),
        ({}, {"methods": ["multi"], "settings": {"multi": {"l1": 1}}}, "solver: convex"),
        ({}, {"format_version": 2}, "Upgrade exosnap"),
    ],
)
def test_bad_key_is_named(tmp_path, capsys, keys, own, top, words):
    assert words in refusal(tmp_path, capsys, keys | own, **top)


@pytest.mark.parametrize(
    ("heading", "row", "encoding"),
    [
        ("\ufeffangle", "{a}", "utf-8"),
        ("Night 1\r\nframe;parang (°)", "{i};{comma}\r", "cp1252"),
        ("# time\tangle", "{i}.5\t{a}\n", "utf-16"),
        ('"frame","angle"', '"{i}","{a}"', "utf-8"),
        ("frame;angle;airmass", "{i};{comma};1.25", "utf-8"),
        ("name,PA [rad]", "n{i}.fits,{rad}", "utf-8"),
    ],
)
def test_angles_however_they_were_saved(tmp_path, keys, heading, row, encoding):
    clean = loaded(tmp_path, keys).angles
    rows = [
        row.format(i=i, a=a, comma=str(a).replace(".", ","), rad=np.radians(a))
        for i, a in enumerate(clean - 30)
    ]
    (tmp_path / "d/angles.txt").write_bytes("\n".join([heading, *rows]).encode(encoding))
    assert loaded(tmp_path, keys).angles == pytest.approx(clean)


@pytest.mark.parametrize("form", ["gzip", "extension", "tiles", "scaled", "axes"])
def test_frames_however_they_were_saved(tmp_path, keys, form):
    path = tmp_path / "d/n9.fits"
    counts = np.rint(fits.getdata(path) / 4).astype(np.int32)
    fits.writeto(path, 4.0 * counts, overwrite=True)
    clean = loaded(tmp_path, keys).frames
    if form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    elif form == "scaled":
        fits.writeto(path, counts, overwrite=True)
        fits.setval(path, "BSCALE", value=4)
    elif form == "axes":
        fits.writeto(path, 4.0 * counts[None, :, None], overwrite=True)
    else:
        kind = fits.CompImageHDU if form == "tiles" else fits.ImageHDU
        fits.HDUList([fits.PrimaryHDU(), kind(4 * counts)]).writeto(path, overwrite=True)
    np.testing.assert_array_equal(loaded(tmp_path, keys).frames, clean)


def test_optional_keys_reach_the_sequence(tmp_path, keys):
    mask = np.zeros((65, 65), dtype=np.uint8)
    mask[32, 50] = 1
    fits.writeto(tmp_path / "mask.fits", mask)
    (tmp_path / "curve.csv").write_text("separation (arcsec),transmission\n0,0\n0.2,0.9\n")
    (tmp_path / "times.csv").write_text(
        "mjd\n" + "\n".join(f"{59000 + k / 1440:.9f}" for k in range(12))
    )
    np.savetxt(tmp_path / "flux.txt", np.full(12, 0.9))
    more = {"bad_pixels": "mask.fits", "transmission": "curve.csv", "frame_flux": "flux.txt"}
    more |= {"times": "times.csv", "exposure": "0.5 min", "saturation": 9e4}
    sequence = loaded(tmp_path, keys | more)
    x, y = map(int, sequence.center)
    assert np.isnan(sequence.frames[:, y, [x, x + 18]]).all()
    assert sequence.transmission.tolist() == [[0, 0], [10, 0.9]]
    assert sequence.transforms.flux == pytest.approx(0.9)
    assert np.degrees(sequence.transforms.smear) == pytest.approx(70 / 11 / 2, rel=1e-4)

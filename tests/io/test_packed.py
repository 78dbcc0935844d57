"""Files that are packed read as the plain ones do."""

import bz2
import gzip

import ncompress
import numpy as np
import pytest
from astropy.io import fits

import natives
from exosnap import InputError
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.io.images import FitsFile, is_fits
from exosnap.io.packed import open_unpacked
from projects import calibrated, write_sequence

PACKERS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".Z": ncompress.compress}
NOISE = np.random.default_rng(0).integers(0, 40, 300_000, dtype=np.uint8).tobytes()


@pytest.mark.parametrize("suffix", PACKERS)
def test_packing_is_told_by_content_and_undone(tmp_path, suffix):
    path = tmp_path / "unnamed"
    path.write_bytes(PACKERS[suffix](NOISE))
    with open_unpacked(path) as stream:
        assert stream.read(10) == NOISE[:10]
        assert stream.seek(0, 2) == len(NOISE)
        stream.seek(200_000)
        assert stream.read() == NOISE[200_000:]
    assert not is_fits(path)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".Z"])
def test_damage_names_the_file(tmp_path, suffix):
    packed = PACKERS[suffix](NOISE)
    path = tmp_path / f"angles.txt{suffix}"
    path.write_bytes(packed[:300] + b"\xff" * 100 + packed[400:])
    with (
        pytest.raises(InputError, match=r"angles\.txt.* is truncated or damaged"),
        open_unpacked(path) as stream,
    ):
        stream.read()


def frames_of(folder, keys):
    return calibrated(folder, keys, "registered").data.frames


def pack(path, suffix):
    path.with_name(path.name + suffix).write_bytes(PACKERS[suffix](path.read_bytes()))
    path.unlink()


@pytest.mark.parametrize("suffix", [".bz2", ".Z"])
def test_packed_frames_by_name_by_glob_and_in_a_folder(tmp_path, suffix):
    keys = write_sequence(tmp_path / "d", cubes=2)[1]
    clean = calibrated(tmp_path, keys).sequence
    for path in list(tmp_path.glob("d/*.fits")):
        pack(path, suffix)
    keys["psf"] += suffix
    for science in ([f"d/n{k}.fits{suffix}" for k in (9, 10)], f"d/n*.fits{suffix}", "d"):
        found = calibrated(tmp_path, keys | {"science": science}).sequence
        np.testing.assert_array_equal(found.frames, clean.frames)
        np.testing.assert_array_equal(found.psf, clean.psf)


def test_a_packed_copy_never_counts_twice(tmp_path):
    keys = write_sequence(tmp_path / "d")[1]
    (tmp_path / "d/n9.fits.gz").write_bytes(gzip.compress((tmp_path / "d/n9.fits").read_bytes()))
    assert frames_of(tmp_path, keys | {"science": "d"}).shape[1] == 12
    with pytest.raises(InputError, match="hold the same exposure"):
        frames_of(tmp_path, keys | {"science": "d/n*"})


@pytest.mark.parametrize("suffix", PACKERS)
@pytest.mark.parametrize("kept", [0.001, 0.7])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix, kept):
    keys, path = write_sequence(tmp_path / "d")[1], tmp_path / "d/n9.fits"
    packed = PACKERS[suffix](path.read_bytes())
    path.write_bytes(packed[: int(kept * len(packed))])
    with pytest.raises(InputError, match=r"n9.fits is truncated"):
        frames_of(tmp_path, keys)


def test_a_header_needs_only_the_start_of_a_large_packed_file(tmp_path):
    """Its end is spoilt, which shows once the pixels are read."""
    path, noise = tmp_path / "a.fits", np.random.default_rng(0).random((40, 128, 128), "f4")
    fits.writeto(path, noise)
    packed = ncompress.compress(path.read_bytes())
    path.write_bytes(packed[: len(packed) // 2])
    assert Header.read(path).shape == noise.shape
    with pytest.raises(InputError, match="truncated"):
        FitsFile(path)


def test_frames_behind_a_large_packed_image_are_not_mistaken(tmp_path):
    keys, path = write_sequence(tmp_path / "d")[1], tmp_path / "d/n9.fits"
    clean, frames = frames_of(tmp_path, keys), fits.getdata(path)
    hdus = [fits.PrimaryHDU(frames[::-1].astype(float)), fits.ImageHDU(frames, name="SCI")]
    fits.HDUList(hdus).writeto(path, overwrite=True)
    plain = path.read_bytes()
    path.write_bytes(gzip.compress(plain))
    np.testing.assert_array_equal(frames_of(tmp_path, keys), clean)
    path.write_bytes(ncompress.compress(plain))
    with pytest.raises(InputError, match="extension: SCI"):
        frames_of(tmp_path, keys)
    np.testing.assert_array_equal(frames_of(tmp_path, keys | {"extension": "SCI"}), clean)


def test_packed_files_beside_a_cube_are_found(tmp_path):
    keys = natives.sphere_reduced(tmp_path / "d", data_center=False, microns=(1.593, 1.667))[1]
    clean = describe(Header.read(tmp_path / keys["science"]), ReadSpec())
    angles = tmp_path / "d/science_derot.fits"
    angles.with_suffix(".fits.bz2").write_bytes(bz2.compress(angles.read_bytes()))
    for path in list(tmp_path.glob("d/*.fits")):
        pack(path, ".Z")
    found = describe(Header.read(tmp_path / f"{keys['science']}.Z"), ReadSpec())
    assert (found.timing, found.optics) == (clean.timing, clean.optics)
    assert found.psf_file.name == "psf_cube.fits.Z"

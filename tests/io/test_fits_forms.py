"""Extensions, cards in quotes, NACO's cubes, and thousands of files."""

import math
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import natives
from exosnap import InputError
from exosnap.calibration.inventory import Inventory
from exosnap.calibration.specs import CalibrationSpec, Sources
from exosnap.calibration.tasks import Tasks
from exosnap.calibration.windows_file import read_calibrated
from exosnap.config.load import load_config
from exosnap.instruments.facts import Detector, Facts, Layout, Star, Timing
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec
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


def naco_cubes(folder, each, lost=0):
    """The sequence, in cubes that end in their mean. Returns also the frames that they hold."""
    scene, keys = write_sequence(folder / "d")
    clean = calibrated(folder, keys).sequence
    step = scene.angles[1] - scene.angles[0]
    for k in range(0, 12, each):
        cube = np.pad(scene.frames[k : k + each], [(0, 0), (0, 2), (0, 0)], "edge")
        cards = {"INSTRUME": "NAOS+CONICA", "ESO DET NDIT": each + lost}
        cards["ESO TEL PARANG START"] = scene.angles[k] - step / 2
        cards["ESO TEL PARANG END"] = scene.angles[k + each - 1] + step / 2
        planes = np.array([*cube, cube.mean(axis=0)], "f4")
        natives.save(folder / f"d/c{k}.fits", planes, cards)
    return clean, keys | {"science": "d/c*.fits"}


def assert_same_frames(found, clean, kept=slice(None)):
    np.testing.assert_array_equal(found.frames[:, 8:-8, 8:-8], clean.frames[kept, 8:-8, 8:-8])
    np.testing.assert_allclose(found.angles, clean.angles[kept])


@pytest.mark.parametrize(("each", "lost"), [(4, 0), (1, 0), (4, 3)])
def test_the_mean_that_ends_a_naco_cube_is_left_out(tmp_path, each, lost):
    clean, keys = naco_cubes(tmp_path, each, lost)
    header = {"angle": "ESO TEL PARANG START", "angle_end": "ESO TEL PARANG END"}
    for more in ({}, {"angles": None, "angle_offset": 0, "header": header}):
        found = calibrated(tmp_path, keys | more)
        assert_same_frames(found.sequence, clean)
        assert any("mean of its frames" in note for note in found.data.about.notes)


def test_a_table_may_have_rows_for_the_means(tmp_path):
    clean, keys = naco_cubes(tmp_path, 4)
    angles = np.loadtxt(tmp_path / "d/angles.txt").reshape(3, 4)
    np.savetxt(tmp_path / "d/angles.txt", np.column_stack([angles, angles.mean(axis=1)]).ravel())
    assert_same_frames(calibrated(tmp_path, keys | {"drop_frames": [4, 9, 14]}).sequence, clean)


def test_frames_keep_the_numbers_of_their_planes(tmp_path):
    clean, keys = naco_cubes(tmp_path, 4)
    found = calibrated(tmp_path, keys | {"drop_frames": [4, 5, 9]})
    assert [int(row["frame"]) for row in found.rows] == [0, 1, 2, 3, 5, 6, 7, 8, 10, 11, 12, 13]
    assert_same_frames(found.sequence, clean, np.arange(12) != 4)


def test_a_naco_cube_of_ndit_planes_keeps_them_all(tmp_path):
    keys = naco_cubes(tmp_path, 4, lost=1)[1]
    assert calibrated(tmp_path, keys, "files").inputs.inventory.first.layout.frames == 5


@pytest.mark.parametrize("seed", range(3))
def test_nods_are_the_six_nearest_that_point_elsewhere(seed):
    rng = np.random.default_rng(seed)
    places = np.repeat(rng.integers(0, 3, (12, 2)) * 2.0, rng.integers(1, 15, 12), axis=0)
    places += rng.uniform(-0.2, 0.2, places.shape)
    times, base = rng.random(len(places)), Facts("nirc2", "science", Layout(1, 1, (8, 8)))
    times = np.sort(times) if seed else times
    files = {
        Path(f"{k}.fits"): replace(
            base,
            detector=Detector(raw=True),
            timing=Timing((time,)),
            star=Star(pointing_arcsec=tuple(place)),
        )
        for k, (time, place) in enumerate(zip(times, places, strict=True))
    }
    tasks = Tasks(Inventory(Sources(tuple(files)), files, ReadSpec()), CalibrationSpec(), Path())
    for k, task in enumerate(tasks.files.values()):
        nearest = [j for j in np.argsort(abs(times - times[k])) if math.dist(*places[[j, k]]) > 1]
        assert {int(path.stem) for path in task.nods} == set(nearest[:6])


def test_a_calibrated_file_takes_little_memory_until_it_is_indexed(tmp_path):
    keys = write_sequence(tmp_path / "d", cubes=12)[1]
    path = calibrated(tmp_path, keys, "files").files[0]
    read_calibrated(path)
    tracemalloc.start()
    files = [read_calibrated(path) for _ in range(100)]
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held / len(files) < 4000  # bytes: the pixels of a window of 32 × 32

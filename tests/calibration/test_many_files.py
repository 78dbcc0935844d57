"""Nights of thousands of files."""

import math
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from exosnap.calibration.calibrate import calibrate
from exosnap.calibration.cutouts_file import read_calibrated, read_files, write_group
from exosnap.calibration.inventory import Inventory
from exosnap.calibration.options import CalibrationSpec, Sources
from exosnap.calibration.tasks import FileTask, Tasks
from exosnap.instruments.facts import Detector, Facts, Layout, Star, Timing
from exosnap.instruments.reading import ReadSpec
from projects import calibrated, write_sequence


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


def test_a_group_holds_what_its_files_would(tmp_path):
    """The stars lie at other distances from the edge, so the windows differ in size."""

    scene, files = write_sequence(tmp_path)[0], []
    read = ReadSpec(wavelengths_um=(2.8,), pixel_scale_mas=20, diameter_m=8)
    for number, frames in enumerate([scene.frames[:2], scene.frames[2:5, 12:, 9:]]):
        fits.writeto(path := tmp_path / f"{number}.fits", frames)
        files.append(calibrate(FileTask(path, "science", read, CalibrationSpec())))
    assert files[0].frames.shape[-1] != files[1].frames.shape[-1]
    write_group(tmp_path / "group+science-1.fits", files)
    for file, stored in zip(files, read_files([tmp_path / "group+science-1.fits"]), strict=True):
        assert (stored.about, stored.frames.shape) == (file.about, file.frames.shape)
        np.testing.assert_array_equal(stored.frames[0, 1], file.frames[0, 1])
        for name in ("corners", "stars", "spots", "saturated", "stamps"):
            np.testing.assert_array_equal(getattr(stored, name), getattr(file, name))

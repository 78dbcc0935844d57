"""NACO's cubes, which end in the mean of their frames."""

import numpy as np
import pytest

import natives
from projects import calibrated, write_sequence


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

"""The grid depends neither on the threads that prepare it, nor on where it is kept."""

import numpy as np

import exosnap
from exosnap.preprocessing.preparation import prepare
from scenes import make_scene


def test_channels_on_threads_may_take_the_memory_of_the_frames():
    scenes = [make_scene(seed=k, count=6) for k in range(5)]
    cube = np.array([each.frames for each in scenes], dtype=np.float32)
    cube[:, 2, 30, 40] = np.nan

    def sequence(frames):
        return exosnap.Sequence(
            frames,
            scenes[0].angles,
            [scenes[0].psf] * 5,
            center=(32, 32),
            lambda_over_d=4.0,
            wavelengths=[1.2, 1.15, 1.0, 1.05, 1.1],
            outer_radius=16,
        )

    spare = cube.copy()
    plain = prepare(sequence(cube))
    assert np.array_equal(cube, spare, equal_nan=True)
    lean = prepare(sequence(spare), workers=2, overwrite=True)
    assert np.shares_memory(lean.frames, spare)
    np.testing.assert_equal(lean.to_arrays(), plain.to_arrays())
    assert "5 isolated" in lean.notes[0]

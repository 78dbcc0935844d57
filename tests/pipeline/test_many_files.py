"""Sequences of more files than a command line can name."""

import numpy as np
from astropy.io import fits

from exosnap.cli import main
from exosnap.registration.cube_file import read_registered
from projects import run, stamps, table, write_config, write_sequence

FILES = 620  # whose names hold more than the 128 kB of one argument


def test_many_small_files_share_jobs_and_keep_their_pixels(tmp_path):
    scene, keys = write_sequence(tmp_path / "d")
    noise = np.random.default_rng(1).normal(0, 8, (FILES, 33, 33))
    frames = (scene.frames[0, 16:49, 16:49] + noise).astype(np.float32)
    paths = [tmp_path / "d" / f"{'long' * 55}{number}.fits" for number in range(FILES)]
    for path, frame in zip(paths, frames, strict=True):
        fits.writeto(path, frame)
    np.savetxt(tmp_path / "d/angles.txt", np.linspace(0, 60, FILES))
    keys |= {"science": "d/long*", "center": [16, 16], "outer_radius": "12 px"}
    config = write_config(tmp_path / "c.yaml", {"s": keys})
    run(config, tmp_path, "--until", "register", "configuration", "--keep-intermediates")

    home = tmp_path / "results/s"
    cube = read_registered(home / "registered.fits").frames[0]
    inside = slice(len(cube[0]) // 2 - 16, len(cube[0]) // 2 + 17)
    np.testing.assert_array_equal(cube[:, inside, inside], frames)
    assert [row["file"] for row in table(home / "frames.csv")] == [f"d/{p.name}" for p in paths]
    assert len(list(home.glob("logs/calibrate*"))) == 4

    before = stamps(tmp_path)
    for path in paths[590:]:
        path.unlink()
    np.savetxt(tmp_path / "d/angles.txt", np.linspace(0, 60, 590))
    run(config, tmp_path, "--until", "register", "configuration", "--keep-intermediates")
    kept = [name for name, stamp in stamps(tmp_path).items() if before[name] == stamp]
    assert sorted(kept) == [f"s/calibrated/group+science-{number}.fits" for number in (1, 2)]
    assert main(["verify", str(tmp_path)]) == 0, "the fourth group should be gone"

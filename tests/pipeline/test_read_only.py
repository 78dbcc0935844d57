"""An installation that cannot be written to, and a user with no home, as in a container."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from projects import write_config, write_sequence

ROOT = Path(__file__).parents[2]


@pytest.fixture
def python(tmp_path):
    """Files stand where the folders would be made, which stops even root."""
    shutil.copytree(ROOT / "workflow/exosnap", tmp_path / "site/exosnap")
    shutil.rmtree(cache := tmp_path / "site/exosnap/preprocessing/__pycache__", ignore_errors=True)
    cache.touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}

    def call(*words, site=None):
        environment = kept | {"HOME": str(cache)} | ({"PYTHONPATH": str(site)} if site else {})
        command = [sys.executable, *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    return call


def test_kernels_compile_without_a_cache(python, tmp_path):
    script = """if True:
        import numpy as np
        from exosnap.preprocessing import kernels
        out, spline = np.zeros((1, 1)), np.full((4, 4, kernels.LANES), 3, np.float32)
        kernels.sample_frames(spline, np.array([1.5 + 1.5j]), np.ones(1), np.zeros(1, int), out)
        print(kernels.__file__, round(out.item(), 4))"""
    done = python("-c", script, site=tmp_path / "site")
    assert done.stdout == f"{tmp_path}/site/exosnap/preprocessing/kernels.py 3.0\n"


def test_a_run_needs_no_home(python, tmp_path):
    write_config(tmp_path / "c.yaml", {"s": write_sequence(tmp_path / "d")[1]})
    python("-m", "exosnap", "run", "c.yaml", "--until", "configuration")
    assert (tmp_path / "results/s/configuration.yaml").is_file()

"""A run that is killed, or that fills its disk, resumes to the same pixels."""

import os
import signal
import subprocess
import sys
import time

import pytest

from projects import assert_same_results, exosnap, run, write_config, write_sequence

KILLS = 10


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recovery")
    config = write_config(folder / "c.yaml", {"s": write_sequence(folder / "d", cubes=2)[1]})
    run(config, folder)
    return config, folder / "results/s"


def assert_recovers(reference, folder):
    run(reference[0], folder)
    assert_same_results(reference[1], folder / "results/s")
    assert exosnap("verify", folder).returncode == 0
    assert not list(folder.rglob("*.partial"))


def test_ten_kills(reference, tmp_path):
    """Every other kill waits for a file to be half written; the rest fall where a job starts."""
    command = [sys.executable, "-m", "exosnap", "run", reference[0], "-d", tmp_path, "-c", "2"]
    logs, caught = tmp_path / "results/s/logs", 0
    for moment in range(KILLS):
        old = set(tmp_path.glob("results/s/**/.*.partial"))
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, start_new_session=True
        ) as process:
            while process.poll() is None and len(list(logs.glob("*"))) <= 1.5 * moment:
                time.sleep(0.005)
            while moment % 2 and process.poll() is None:
                if set(tmp_path.glob("results/s/**/.*.partial")) - old:
                    caught += 1
                    break
            assert process.poll() is None, f"the run ended before kill {moment}"
            os.killpg(process.pid, signal.SIGKILL)
    assert caught == KILLS // 2
    assert_recovers(reference, tmp_path)


def test_full_disk(reference, tmp_path):
    """The disk is a small tmpfs in a private namespace, whose contents are then moved out."""
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True).returncode:
        pytest.skip("needs unshare, to mount a small disk")
    script = """mkdir small && mount -t tmpfs -o size=1200k none small || exit 9
        "$0" -m exosnap run "$1" -d small -c 2; status=$?; cp -a small large; exit $status"""
    command = ["unshare", "-rm", "sh", "-c", script, sys.executable, reference[0]]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "No space left" in done.stderr
    assert (tmp_path / "large/results/s/registered.fits").is_file()
    assert not (tmp_path / "large/results/s/report.html").exists()
    assert_recovers(reference, tmp_path / "large")

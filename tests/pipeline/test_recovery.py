"""A run that is killed, or that fills its disk, resumes to the same pixels."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

from exosnap.cli import main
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


def started(config, folder, log, **more):
    """A run in a session of its own, once the job with that log is at work."""
    command = [sys.executable, "-m", "exosnap", "run", config, "-d", folder, "-c", "2"]
    process = subprocess.Popen(command, start_new_session=True, **more)
    while not (folder / "results/s/logs" / log).exists():
        assert process.poll() is None
        time.sleep(0.005)
    return process


def wait_for_the_end_of(group):
    def members():
        lines = subprocess.run(["ps", "-eo", "pgid=,stat="], capture_output=True, text=True).stdout
        return [line for line in lines.splitlines() if re.match(rf"\s*{group} +[^Z ]", line)]

    while members():
        time.sleep(0.05)


def state(folder):
    files = [*folder.glob("results/**/*"), *folder.glob(".snakemake/locks/*")]
    return {path: path.stat().st_mtime_ns for path in files if path.is_file()}


def test_jobs_that_outlive_snakemake_write_nothing_into_a_later_run(reference, tmp_path):
    """The orphans are held still while the next run is done, as a slow job would be."""
    shutil.copytree(reference[0].parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results/s/logs/whole-sweep.log").unlink()
    config, text = tmp_path / "c.yaml", reference[0].read_text()
    config.write_text(text + "settings: {whole: {low_pass: 1.0}}\n")
    with started(config, tmp_path, "whole-sweep.log", stderr=subprocess.DEVNULL) as process:
        os.killpg(process.pid, signal.SIGSTOP)
        process.kill()
    try:
        config.write_text(text)
        before = state(tmp_path)
        assert "sweep" in run(config, tmp_path, "--dry-run").stdout
        assert state(tmp_path) == before, "a dry run should change nothing"
        run(config, tmp_path)
        before = state(tmp_path)
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    wait_for_the_end_of(process.pid)
    assert state(tmp_path) == before
    assert_same_results(reference[1], tmp_path / "results/s")
    assert main(["verify", str(tmp_path), "--config", str(config)]) == 0


def test_ctrl_c_is_called_by_its_name_and_leaves_nothing_behind(reference, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "stderr": subprocess.PIPE}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with started(reference[0], tmp_path, "register.log", text=True, **options) as process:
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode
    assert "stopped on request" in said
    assert not re.search("out of memory|Traceback", said)
    assert not [*scratch.iterdir(), *tmp_path.rglob("*.partial"), *tmp_path.glob("results/survey*")]

"""A run that is killed, or that fills its disk, resumes to the same pixels."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest
import yaml

from commands import Command, exosnap
from exosnap.cli import main
from projects import FINISHED, assert_same_results, run, write_config

KILLS = 10
HOME = f"results/{FINISHED}"


def assert_recovers(finished, folder):
    run(finished / "c.yaml", folder)
    assert_same_results(finished / HOME, folder / HOME)
    assert exosnap("verify", folder).returncode == 0
    assert not list(folder.rglob("*.partial"))


def started(config, folder):
    return Command("exosnap", "run", config, "-d", folder, "-c", "2")


def test_ten_kills(finished, tmp_path):
    """Every other kill waits for a file to be half written; the rest fall where a job starts."""
    home, caught = tmp_path / HOME, 0
    for moment in range(KILLS):
        old = set(home.rglob(".*.partial"))
        with started(finished / "c.yaml", tmp_path) as command:
            while command.is_running() and len(list(home.glob("logs/*"))) <= 1.5 * moment:
                time.sleep(0.005)
            while moment % 2 and command.is_running():
                if set(home.rglob(".*.partial")) - old:
                    caught += 1
                    break
            assert command.is_running(), f"the run ended before kill {moment}"
            os.killpg(command.pid, signal.SIGKILL)
    assert caught == KILLS // 2
    assert_recovers(finished, tmp_path)


def test_full_disk(finished, tmp_path):
    """The disk is a small tmpfs in a private namespace, whose contents are then moved out."""
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True).returncode:
        pytest.skip("needs unshare, to mount a small disk")
    script = """mkdir small && mount -t tmpfs -o size=900k none small || exit 9
        "$0" -m exosnap run "$1" -d small -c 2; status=$?; cp -a small large; exit $status"""
    command = ["unshare", "-rm", "sh", "-c", script, sys.executable, finished / "c.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "No space left" in done.stderr
    assert (tmp_path / "large" / HOME / "registered.fits").is_file()
    assert not (tmp_path / "large" / HOME / "report.html").exists()
    assert_recovers(finished, tmp_path / "large")


def wait_for(log, is_running):
    while not log.exists():
        assert is_running()
        time.sleep(0.005)


def wait_for_the_end_of(group):
    def members():
        lines = subprocess.run(["ps", "-eo", "pgid=,stat="], capture_output=True, text=True).stdout
        return [line for line in lines.splitlines() if re.match(rf"\s*{group} +[^Z ]", line)]

    while members():
        time.sleep(0.05)


def state(folder):
    files = [*folder.glob("results/**/*"), *folder.glob(".snakemake/locks/*")]
    return {path: path.stat().st_mtime_ns for path in files if path.is_file()}


def test_jobs_that_outlive_snakemake_write_nothing_into_a_later_run(finished, copy):
    """The orphans are held still while the next run is done, as a slow job would be."""
    (log := copy / HOME / "logs/whole-sweep.log").unlink()
    config, text = copy / "c.yaml", (copy / "c.yaml").read_text()
    keys = yaml.safe_load(text)["sequences"][FINISHED]
    write_config(config, {FINISHED: keys | {"settings": {"whole": {"low_pass": 1.0}}}})
    with started(config, copy) as command:
        wait_for(log, command.is_running)
        os.killpg(command.pid, signal.SIGSTOP)
        os.kill(command.pid, signal.SIGKILL)
        command.wait()
    try:
        config.write_text(text)
        before = state(copy)
        assert "sweep" in run(config, copy, "--dry-run").stdout
        assert state(copy) == before, "a dry run should change nothing"
        run(config, copy)
        before = state(copy)
    finally:
        os.killpg(command.pid, signal.SIGCONT)
    wait_for_the_end_of(command.pid)
    assert state(copy) == before
    assert_same_results(finished / HOME, copy / HOME)
    assert main(["verify", str(copy), "--config", str(config)]) == 0


def test_ctrl_c_is_called_by_its_name_and_leaves_nothing_behind(finished, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "stderr": subprocess.PIPE}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    command = [sys.executable, "-m", "exosnap", "run", finished / "c.yaml", "-d", tmp_path]
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        wait_for(tmp_path / HOME / "logs/register.log", lambda: process.poll() is None)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode
    assert "stopped on request" in said
    assert not re.search("out of memory|Traceback", said)
    assert not [*scratch.iterdir(), *tmp_path.rglob("*.partial"), *tmp_path.glob("results/survey*")]

"""The workflow through a real SLURM, against the local run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from projects import assert_same_results, run, table, write_config, write_sequence

SCRIPT = Path(__file__).with_name("with_slurm.sh")
QUICK_POLLS = ["--slurm-status-command", "squeue", "--slurm-no-account"]
QUICK_POLLS += ["--slurm-init-seconds-before-status-checks", "1"]

pytestmark = pytest.mark.skipif(
    os.geteuid() or not shutil.which("slurmctld", path=os.environ["PATH"] + ":/usr/sbin"),
    reason="needs root, and Debian's slurm-wlm and munge",
)


def through_slurm(config, folder):
    """The finished command, and SLURM's own list of the jobs."""
    command = [SCRIPT, sys.executable, "-m", "exosnap", "run", config, "--slurm", "--cores", "2"]
    environment = os.environ | {"SLURM_JOB_LIST": str(folder / "jobs.txt")}
    command += ["--directory", folder, *QUICK_POLLS]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return done, (folder / "jobs.txt").read_text().splitlines()


def test_slurm_equals_the_local_run_and_no_name_reaches_a_shell(tmp_path):
    keys, name = write_sequence(tmp_path / "night 1", cubes=3)[1], "Barnard's star (b); &"
    config = write_config(tmp_path / "c.yaml", {name: keys, "$(touch x)": keys})
    (cluster := tmp_path / "cluster").mkdir()
    done, jobs = through_slurm(config, cluster)
    assert done.returncode == 1
    rows = {row["sequence"]: row for row in table(cluster / "results/survey.csv")}
    assert rows[name]["status"] == "done", done.stderr
    assert "Rename it" in rows["$(touch x)"]["cause"]
    assert not list(tmp_path.rglob("x"))
    assert all("JobState=COMPLETED" in job for job in jobs)
    assert 2 < len(jobs) < len(list((cluster / "results" / name / "logs").iterdir())) / 2
    run(write_config(config, {name: keys}), tmp_path)
    assert_same_results(tmp_path / "results" / name, cluster / "results" / name)


@pytest.mark.slow
def test_the_example_through_slurm_equals_the_local_run(tmp_path):
    config, sequence = SCRIPT.parents[2] / "config.yaml", "results/simulated-hr8799"
    (cluster := tmp_path / "cluster").mkdir()
    done = through_slurm(config, cluster)[0]
    assert done.returncode == 0, done.stderr
    run(config, tmp_path)
    assert_same_results(tmp_path / sequence, cluster / sequence)

"""Running the whole workflow, with this code or another commit's, and reading its jobs' logs."""

import atexit
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "4ca92e9"  # 0.1.0


@cache
def checkout(commit):
    """The top folder of a commit's code, which lasts as long as this process. None is this code."""
    if commit is None:
        return ROOT
    folder = Path(tempfile.mkdtemp(prefix=f"exosnap-{commit}-"))
    atexit.register(shutil.rmtree, folder)
    packed = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x"], cwd=folder, input=packed.stdout, check=True)
    return folder


def run_workflow(folder, config, *more, commit=None, cores=2):
    """The wall time, and for each job its own seconds and its peak memory in MB.

    Further arguments go to `exosnap run`. What it printed is left in the folder, as printed.txt.
    """
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "exosnap", "run", "config.yaml", "--cores", str(cores), *more]
    environment = os.environ | {"PYTHONPATH": str(checkout(commit) / "workflow")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds, jobs = time.perf_counter() - began, {}
    if done.returncode:
        raise SystemExit(done.stderr[-3000:])
    for log in sorted(folder.glob("results/*/logs/*.log")):
        own, peak = re.findall(r"([\d.]+) s  done; peak memory (\d+)", log.read_text())[0]
        jobs[f"{log.parts[-3]}/{log.stem}"] = (float(own), int(peak))
    (folder / "printed.txt").write_text(done.stderr + done.stdout)
    return seconds, jobs


def run_afresh(config, *more, commit=None, cores=2):
    """Run it in an empty folder, so its paths must be absolute."""
    with tempfile.TemporaryDirectory() as folder:
        return run_workflow(Path(folder), config, *more, commit=commit, cores=cores)


def warm_up(config, commits=(None, RELEASE)):
    """Fill each commit's caches of bytecode and of Numba's kernels, by a small configuration."""
    for commit in commits:
        run_afresh(config, commit=commit)


def show_jobs(jobs):
    for job, (own, peak) in jobs.items():
        print(f"{job:40}{own:7.1f} s{peak:7} MB")

"""Running the whole workflow, and reading each job's time and memory from its log."""

import json
import re
import subprocess
import sys
import time


def run_workflow(folder, config, *more):
    """The wall time on two cores, and for each job its seconds and its peak memory in MB."""
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "exosnap", "run", "config.yaml", "--cores", "2", *more]
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds, jobs = time.perf_counter() - began, {}
    if done.returncode:
        raise SystemExit(done.stderr[-3000:])
    for log in sorted(folder.glob("results/*/logs/*.log")):
        own, peak = re.findall(r"([\d.]+) s  done; peak memory (\d+)", log.read_text())[0]
        jobs[f"{log.parts[-3]}/{log.stem}"] = (float(own), int(peak))
    return seconds, jobs


def show_jobs(jobs):
    for job, (own, peak) in jobs.items():
        print(f"{job:40}{own:7.1f} s{peak:7} MB")

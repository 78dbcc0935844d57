"""The example, as `./run` reduces it on two cores, beside release 0.1.0.

It runs the last commit twice, from a new copy, so the first run also compiles the kernels. The
release's few kernels are compiled beforehand.
"""

import tempfile
from pathlib import Path

import yaml

import cases
from running import RELEASE, ROOT, run_workflow, show_jobs, warm_up


def example(commit):
    """Its seconds, its jobs, and in words what it printed and left."""
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    with tempfile.TemporaryDirectory() as name:
        seconds, jobs = run_workflow(folder := Path(name), config, commit=commit)
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        lines = len((folder / "printed.txt").read_text().splitlines())
    return seconds, jobs, f"{seconds:.0f} s, {size / 1e6:.0f} MB, {lines} lines"


if __name__ == "__main__":
    first, again = example("HEAD"), example("HEAD")
    show_jobs(again[1])
    print(f"First run: {first[2]}\nLater runs: {again[2]}", flush=True)
    warm_up({"sequences": {"b": cases.beta_pic_keys()}}, [RELEASE])
    old = example(RELEASE)
    print(f"Release 0.1.0: {old[2]}")
    print(f"{old[0] / again[0]:.2f} times as fast; the first run {old[0] / first[0]:.2f} times")

"""A dry run of 500 sequences, and a run of 20, each the size of beta Pic, on two cores.

Start-up is all the time of the two cores in which no job is at its own work: Snakemake's planning
and scheduling, processes, imports, and any core that stands idle.
"""

import tempfile
from pathlib import Path

import cases
from running import run_workflow


def survey(count, *more):
    config = {"defaults": cases.beta_pic_keys(), "sequences": {f"s{k}": {} for k in range(count)}}
    with tempfile.TemporaryDirectory() as folder:
        return run_workflow(Path(folder), config, *more)


if __name__ == "__main__":
    survey(1)  # so that nothing is compiled while the clock runs
    print(f"A dry run of 500 sequences: {survey(500, '--dry-run')[0]:.0f} s", flush=True)
    seconds, jobs = survey(20)
    lost = 1 - sum(own for own, _ in jobs.values()) / (2 * seconds)
    print(f"20 sequences, in {len(jobs)} jobs: {seconds:.0f} s, of which {lost:.0%} is start-up")

"""The whole workflow on sequences of beta Pic's size, beside release 0.1.0.

python benchmarks/survey.py [one] [many] [dry]

one:  beta Pic alone, on two cores and on one.
many: 20 sequences, on two cores and on one.
dry:  a dry run of 500 sequences.

Every time is the wall time of the whole command, with its processes held to that many cores.
"""

import os
import re
import statistics
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import cases
from running import RELEASE, run_afresh, run_workflow, warm_up


def survey(count):
    return {"defaults": cases.beta_pic_keys(), "sequences": {f"s{k}": {} for k in range(count)}}


@contextmanager
def held_to(cores):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(count, *more, commit=None, cores=2):
    with held_to(cores):
        return run_afresh(survey(count), *more, commit=commit, cores=cores)[0]


def one():
    rounds = [(seconds(1), seconds(1, cores=1), seconds(1, commit=RELEASE)) for _ in range(3)]
    two, single, old = map(min, zip(*rounds, strict=True))
    print(f"beta Pic: {two:.1f} s, {old / two:.2f} times as fast as 0.1.0 ({old:.1f} s)")
    print(f"  and {single / two:.2f} times as fast as on one core ({single:.1f} s)", flush=True)


def own_work(folder):
    """The seconds of CPU that the steps took, without their records and checksums.

    Each job counts for no more than the median of its kind, so that what the first ones import
    or load is start-up too.
    """
    kinds = defaultdict(list)
    for log in folder.glob("results/*/logs/*.log"):
        kinds[log.stem].append(float(re.findall(r"took ([\d.]+) s of CPU", log.read_text())[-1]))
    return sum(min(each, statistics.median(times)) for times in kinds.values() for each in times)


def many(count=20):
    """All the cores' time but the steps' own work is lost, to start-up, bookkeeping or idling."""
    with tempfile.TemporaryDirectory() as folder, held_to(2):
        two, jobs = run_workflow(Path(folder), survey(count))
        lost = 1 - own_work(Path(folder)) / (2 * two)
    print(f"{count} sequences, in {len(jobs)} jobs: {two:.0f} s, of which {lost:.1%} is lost")
    single = seconds(count, cores=1)
    print(f"  and {single / two:.2f} times as fast as on one core ({single:.0f} s)", flush=True)


def dry():
    new, old = (seconds(500, "--dry-run", commit=commit) for commit in (None, RELEASE))
    listed = seconds(500, "--dry-run", "--verbose")
    print(f"A dry run of 500 sequences: {new:.1f} s, {new / old:.2f} of 0.1.0's ({old:.1f} s)")
    print(f"  and with every job listed: {listed:.1f} s, {listed / old:.2f} of it", flush=True)


if __name__ == "__main__":
    warm_up(survey(1))
    for name in sys.argv[1:] or ("one", "many", "dry"):
        {"one": one, "many": many, "dry": dry}[name]()

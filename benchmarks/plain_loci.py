"""Does the paper's gain of 3 to 5 appear against a LOCI that has no ridge and no band-pass?"""

import timing  # isort: skip  # noqa: F401

import argparse
from dataclasses import replace

import numpy as np

import cases
import exosnap
from exosnap.simulate import Observation

EDGES = (1.5, 2.5, 3.5, 5.0)  # of the ranges of separation, in lambda/D
FIELD = 5.5  # lambda/D
NO_RIDGE = {"alpha": 1e-12}  # the least that is allowed
NO_FILTER = {"geometry": "paper", "high_pass": 0.0, "low_pass": 0.0}
#: Each is a method and its pins. All else is tuned.
PLAIN_LOCI = ("loci", NO_FILTER | NO_RIDGE)
RIVALS = {
    "loci-ridge": ("loci", NO_FILTER),
    "loci-band-pass": ("loci", {"geometry": "paper"} | NO_RIDGE),
    "multi-unfiltered": ("multi", NO_FILTER | {"batch_size": 10}),
    "loci": ("loci", {}),
    "multi": ("multi", {}),
}


def log_limits(case: Observation, method: str, pins: dict) -> np.ndarray:
    """The mean logarithm of the 5-sigma limit, which allows for throughput, in each range."""
    sequence = cases.as_sequence(case, outer_radius=FIELD * case.lambda_over_d)
    curve = exosnap.detection_limits(sequence, exosnap.tune(sequence, method, **pins))
    ranges = np.digitize([each.separation_px / case.lambda_over_d for each in curve], EDGES)
    logs = np.log([each.contrast for each in curve])
    return np.array([logs[ranges == k].mean() for k in range(1, len(EDGES))])


def limits(case: Observation, method: str, pins: dict) -> np.ndarray:
    """The geometric mean of those with the true angles and with the angles reversed."""
    directions = (case, replace(case, angles=-case.angles))
    return np.exp(np.mean([log_limits(each, method, pins) for each in directions], axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--cases", nargs="+", choices=cases.NAMES, default=["betapic"])
    args = parser.parse_args()
    for name in args.cases:
        case = cases.load(name)
        baseline = limits(case, *PLAIN_LOCI)
        print(f"\n{name}: the gain over plain LOCI, between {EDGES} lambda/D")
        for rival in args.rivals:
            gains = "".join(f"{gain:7.2f}" for gain in baseline / limits(case, *RIVALS[rival]))
            print(f"{rival:18}{gains}", flush=True)


if __name__ == "__main__":
    main()

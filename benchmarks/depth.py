"""How many times fainter than the best-case PCA's is the planet that each method can see?"""

import timing  # isort: skip  # noqa: F401

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import cases
import exosnap
import peers
from exosnap.simulate import Observation
from exosnap.subtraction.methods import METHODS
from scoring import GROUPS, SEPARATIONS, Depth, Reducer, measure
from yardstick import PREFILTERS, best_case_pca

FIELD = 9.5  # lambda/D
FEW_MODES = "pca-to-20"
MIRRORS = {"mirror": True, "no-mirror": False}


def ours(method: str, empty: Observation, **pins) -> Reducer:
    """Tune once, with no help, and then reduce with those settings."""
    sequence = partial(cases.as_sequence, outer_radius=FIELD * empty.lambda_over_d)
    settings = exosnap.tune(sequence(empty), method, **pins)
    return lambda case: {"tuned": exosnap.reduce(sequence(case), settings).image}


def peer(name: str, empty: Observation) -> Reducer:
    def reduce(case: Observation) -> dict[str, np.ndarray]:
        case, images = peers.centred(case, FIELD + 1.5), {}
        for prefilter, apply in PREFILTERS.items():
            frames, psf = (apply(each, case.lambda_over_d) for each in (case.frames, case.psf))
            for label, image in peers.REDUCERS[name](replace(case, frames=frames)).items():
                images[f"{prefilter} {label}"] = image / psf.max()
        return images

    return reduce


def preparer(name: str) -> Callable[[Observation], Reducer]:
    if name == FEW_MODES:
        return lambda _: partial(best_case_pca, most=20)
    if name in MIRRORS:
        return partial(ours, "whole", mirror=MIRRORS[name])
    return partial(ours if name in METHODS else peer, name)


def show(name: str, depth: Depth, yardstick: Depth) -> None:
    gains = "".join(f"{gain:7.2f}" for gain in yardstick.limits / depth.limits)
    kept = f"{depth.throughput.min():.2f} to {depth.throughput.max():.2f}"
    print(f"{name:12}{gains}{yardstick.mean / depth.mean:7.2f}  {kept}  {depth.choice}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "methods", nargs="+", choices=[*METHODS, *MIRRORS, *peers.REDUCERS, FEW_MODES]
    )
    parser.add_argument("--cases", nargs="+", choices=cases.NAMES, default=cases.NAMES)
    parser.add_argument("--seed", type=int, default=0, help="of the simulations and the planets")
    parser.add_argument("--snr", type=float, default=5.0, help="of the injected planets")
    parser.add_argument("--alone", action="store_true", help="inject one planet at a time")
    args = parser.parse_args()
    score = partial(
        measure, seed=args.seed, snr=args.snr, groups=len(SEPARATIONS) if args.alone else GROUPS
    )
    for name in args.cases:
        case = cases.load(name, args.seed)
        yardstick = score(lambda _: best_case_pca, case)
        print(f"\n{name}: the best-case PCA is {yardstick.choice}")
        print(f"{'lambda/D':12}{''.join(f'{r:7.1f}' for r in SEPARATIONS)}   mean  throughput")
        print(f"{'limit / 1e-5':12}{''.join(f'{1e5 * x:7.1f}' for x in yardstick.limits)}")
        for method in args.methods:
            show(method, score(preparer(method), case), yardstick)


if __name__ == "__main__":
    main()

"""Time the tuning and the reduction of beta Pic, on one thread, beside VIP and pyKLIP."""

from timing import best_seconds  # isort: skip

import sys
from dataclasses import replace
from functools import partial

import numpy as np

import cases
import exosnap
import peers
from exosnap.subtraction.methods import METHODS

RNG = np.random.default_rng(0)


def fresh(case) -> exosnap.Sequence:
    """With a PSF that differs in its last digits, so that nothing is left from an earlier call."""
    psf = case.psf * (1 + 1e-6 * RNG.standard_normal(case.psf.shape))
    return cases.as_sequence(replace(case, psf=psf))


def tune_and_reduce(case, method: str) -> None:
    sequence = fresh(case)
    exosnap.reduce(sequence, exosnap.tune(sequence, method))


def main() -> None:
    case = peers.centred(cases.beta_pic())
    others = {
        "VIP xloci": partial(peers.vip_loci, case),
        "VIP xloci, OpenCV rotation": partial(peers.vip_loci, case, **peers.FAST_ROTATION),
        "pyKLIP": partial(peers.pyklip, case, [10]),
        "VIP PCA, defaults": partial(peers.vip_pca, case, 10),
        "VIP PCA, fastest": partial(peers.vip_pca, case, 10, **peers.FASTEST_PCA),
    }
    seconds = {name: best_seconds(work, budget_s=4) for name, work in others.items()}
    for name, value in seconds.items():
        print(f"{name:28}{value:7.3f} s")
    print(f"\n{'':24}seconds   in runs of each of the above")
    for method in sys.argv[1:] or METHODS:
        settings = exosnap.tune(cases.as_sequence(case), method)
        works = {
            "with tuning": partial(tune_and_reduce, case, method),
            "alone": lambda s=settings: exosnap.reduce(cases.as_sequence(case), s),
        }
        for name, work in works.items():
            own = best_seconds(work, 2, budget_s=4)
            ratios = "".join(f"{own / value:8.2f}" for value in seconds.values())
            print(f"{method:8}{name:14}{own:9.3f}{ratios}", flush=True)


if __name__ == "__main__":
    main()

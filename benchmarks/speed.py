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

ROUNDS = 3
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
    ours = {}
    for method in sys.argv[1:] or METHODS:
        settings = exosnap.tune(cases.as_sequence(case), method)
        ours[f"{method}, with its tuning"] = partial(tune_and_reduce, case, method)
        ours[f"{method}, alone"] = lambda s=settings: exosnap.reduce(cases.as_sequence(case), s)
    seconds = dict.fromkeys([*others, *ours], np.inf)
    for _ in range(ROUNDS):  # in turns, since the machine's speed drifts
        for name, work in (others | ours).items():
            seconds[name] = min(seconds[name], best_seconds(work, 1, budget_s=1.5))
    for name in others:
        print(f"{name:28}{seconds[name]:7.3f} s")
    print(f"\n{'':37}   in runs of each of the above")
    for name in ours:
        ratios = "".join(f"{seconds[name] / seconds[peer]:8.2f}" for peer in others)
        print(f"{name:28}{seconds[name]:7.3f} s{ratios}")


if __name__ == "__main__":
    main()

"""Time one reduction of beta Pic, on one thread, beside VIP and pyKLIP."""

from timing import best_seconds  # isort: skip

import time
from functools import partial

import cases
import exosnap
import peers
from exosnap.subtraction.methods import METHODS


def main() -> None:
    case = peers.centred(cases.beta_pic())
    others = {
        "VIP xloci": partial(peers.vip_loci, case),
        "VIP xloci, OpenCV rotation": partial(peers.vip_loci, case, **peers.FAST_ROTATION),
        "pyKLIP": partial(peers.pyklip, case, [10]),
        "VIP PCA, defaults": partial(peers.vip_pca, case, 10),
        "VIP PCA, fastest": partial(peers.vip_pca, case, 10, **peers.FASTEST_PCA),
    }
    seconds = {name: best_seconds(work, budget_s=5) for name, work in others.items()}
    for name, value in seconds.items():
        print(f"{name:28}{value:7.3f} s")
    print(f"\n{'method':8}{'tune (s)':>9}{'reduce (s)':>11}   times as fast as each of the above")
    for method in METHODS:
        began = time.perf_counter()
        settings = exosnap.tune(cases.as_sequence(case), method)
        tuning = time.perf_counter() - began
        own = best_seconds(
            lambda s=settings: exosnap.reduce(cases.as_sequence(case), s), budget_s=5
        )
        ratios = "".join(f"{value / own:8.2f}" for value in seconds.values())
        print(f"{method:8}{tuning:9.1f}{own:11.3f}{ratios}", flush=True)


if __name__ == "__main__":
    main()

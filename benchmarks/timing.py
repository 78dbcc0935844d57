"""Fair timing. Import this before NumPy, so that every library gets one thread."""

import os
import time
import warnings
from collections.abc import Callable

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["OPENCV_FOR_THREADS_NUM"] = "1"
warnings.simplefilter("ignore")


def best_seconds(work: Callable[[], object], repeats: int = 3, budget_s: float = 0.0) -> float:
    """The least wall time of several calls, so that none pays for imports or compilation.

    Calls go on until `budget_s` is spent, which gives quick ones the same chance of a quiet moment.
    """
    times: list[float] = []
    while len(times) < repeats or sum(times) < budget_s:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)

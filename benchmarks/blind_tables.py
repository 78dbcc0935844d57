"""The tables of the blind test, in Markdown."""

from collections.abc import Iterable

import numpy as np
from scipy import stats

from blind_programs import OURS
from blind_scores import CLOSE, Peaks, pooled

RATES = {"0": 0.0, "1/3": 1 / 3, "1": 1.0}  # false detections per sequence
MIDDLE = "1/3"

#: The peaks of one program with one setting, for each case and draw.
Results = dict[str, list[Peaks]]


def _all(results: Results) -> list[Peaks]:
    return [each for draws in results.values() for each in draws]


def _allowed(sequences: list[Peaks], rate: str) -> int:
    return int(RATES[rate] * len(sequences) + 1e-9)


def _found(sequences: list[Peaks], rate: str) -> int:
    return pooled(sequences).found_with(_allowed(sequences, rate))


def _threshold(results: Results) -> float:
    return pooled(_all(results)).threshold(_allowed(_all(results), MIDDLE))


def _best_setting(settings: dict[str, Results]) -> str:
    return max(settings, key=lambda name: sum(_found(_all(settings[name]), r) for r in RATES))


def _show(title: str, header: list, rows: Iterable[list]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")


def _share(found: int, count: int) -> str:
    return f"{found} ({found / max(count, 1):.0%})"


def _overall(settings: dict[str, Results]) -> list:
    sequences = _all(settings[_best_setting(settings)])
    count = len(pooled(sequences).planets)
    found = (max(_found(_all(each), rate) for each in settings.values()) for rate in RATES)
    f1 = max(pooled(_all(each)).best_f1() for each in settings.values())
    return [*(_share(each, count) for each in found), f"{f1:.2f}", _best_setting(settings)]


def _best_for_case(settings: dict[str, Results], case: str, rate: str) -> int:
    return max(_found(results[case], rate) for results in settings.values())


def _case_by_case(settings: dict[str, Results], names: list[str], count: int) -> list[str]:
    return [
        _share(sum(_best_for_case(settings, case, rate) for case in names), count) for rate in RATES
    ]


def _cell(peaks: Peaks, threshold: float) -> str:
    return f"{peaks.found(threshold)} ({np.count_nonzero(peaks.false[:, 0] > threshold)})"


def _parts(results: Results) -> dict[str, Peaks]:
    whole = pooled(_all(results))
    return {f"`{case}`": pooled(draws) for case, draws in results.items()} | {
        f"Inside {CLOSE:g} λ/D": whole.within(0, CLOSE),
        f"Outside {CLOSE:g} λ/D": whole.within(CLOSE, np.inf),
    }


def _show_parts(best: dict[str, Results]) -> None:
    parts = {program: _parts(results) for program, results in best.items()}
    rows = (
        [part, len(peaks.planets), *(_cell(parts[p][part], _threshold(best[p])) for p in best)]
        for part, peaks in next(iter(parts.values())).items()
    )
    title = f"Found (and false), at the one threshold for {MIDDLE} false detection per sequence"
    _show(title, ["", "Planets", *best], rows)


def _against(ours: Results, theirs: Results) -> list:
    """The planets that only one of two programs finds, and a two-sided sign test of them."""
    we, they = (pooled(_all(each)).planets[:, 0] > _threshold(each) for each in (ours, theirs))
    wins, losses = int(np.sum(we & ~they)), int(np.sum(they & ~we))
    chance = stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1
    return [wins, losses, f"{chance:.1g}"]


def show(programs: dict[str, dict[str, Results]]) -> None:
    """Print every table, from each program's results for each of its settings."""
    best = {program: settings[_best_setting(settings)] for program, settings in programs.items()}
    first = next(iter(best.values()))
    names, count = list(first), len(pooled(_all(first)).planets)
    print(f"{count} planets in {len(_all(first))} sequences")
    rates = [f"{rate} false per sequence" for rate in RATES]
    _show(
        "Found, with one setting and one threshold for all sequences",
        ["Program", *rates, "Best F1", "Best setting"],
        ([program, *_overall(settings)] for program, settings in programs.items()),
    )
    _show_parts(best)
    _show(
        "Found, with the best setting and threshold for each case",
        ["Program", *rates],
        ([p, *_case_by_case(settings, names, count)] for p, settings in programs.items()),
    )
    _show(
        f"The same for each case, at {MIDDLE} false detection per sequence",
        ["Case", *programs],
        ([f"`{c}`", *(_best_for_case(s, c, MIDDLE) for s in programs.values())] for c in names),
    )
    if OURS in best:
        _show(
            f"Planet by planet, at the one threshold for {MIDDLE} false detection per sequence",
            ["Peer", f"Only {OURS} finds", "Only the peer finds", "Probability by chance"],
            ([p, *_against(best[OURS], results)] for p, results in best.items() if p != OURS),
        )

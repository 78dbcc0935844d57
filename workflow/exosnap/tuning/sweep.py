"""The sweep: climb each setting's ladder in turn, with the best penalty at every step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from exosnap.errors import InputError
from exosnap.grid import Grid
from exosnap.optimize.regions import Ring
from exosnap.parallel import Progress
from exosnap.settings import Pins, Settings, Variant
from exosnap.tuning.ladders import MAX_SWEPT_COLUMNS, ladders
from exosnap.tuning.lifetime import residual_lifetime, suggested_batch_size
from exosnap.tuning.profile import smooth_choice
from exosnap.tuning.scoring import Scorer

PROBES = 6  # rings on which settings other than alpha are compared
WORTH = 0.005  # the least fractional drop in noise that is worth a step
PASSES = 2
DECADES = np.arange(-6, 2.25, 0.5)  # of alpha, at first
DECADE_LIMITS = (-12, 6)


@dataclass(frozen=True)
class Sweep:
    """The tuned settings; a row for each ring and value that was tried; and any warnings."""

    settings: Settings
    trials: list[dict[str, Any]]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Trial:
    settings: Settings  # with the best alpha
    noise: np.ndarray  # in each ring

    def gain_over(self, other: _Trial) -> float:
        """The mean drop in log noise. To lose a ring altogether counts as a factor of 100."""
        mine, theirs = np.log(self.noise), np.log(other.noise)
        lost = np.log(100) * (np.isnan(theirs).astype(int) - np.isnan(mine))
        return float(np.mean(np.nan_to_num(theirs - mine) + lost))


def sweep(
    grid: Grid, method: str, pins: Pins, progress: Progress | None = None, workers: int = 1
) -> Sweep:
    """Tune every setting that is not pinned."""
    pins.check(method)
    return _Search(grid, method, pins, progress, workers).run()


class _Search:
    def __init__(
        self, grid: Grid, method: str, pins: Pins, progress: Progress | None, workers: int
    ) -> None:
        self._pins, self._progress = pins, progress
        rungs = ladders(method, len(grid.frames))
        self._ladders = {name: each for name, each in rungs.items() if getattr(pins, name) is None}
        fixed = {k: v for k, v in pins.given().items() if k not in ("bag", "score_on")}
        starts = {name: ladder.start for name, ladder in self._ladders.items()}
        start = Settings(method=method, **_affordable(starts, fixed), **fixed)
        # Every solver reaches the same optimum, so the quickest does the searching.
        self._final = {k: getattr(start, k) for k in ("solver", "l1", "throughput_floor")}
        self._start = start.model_copy(
            update={"solver": "closed", "l1": 0.0, "throughput_floor": None}
        )
        self._scorer = Scorer(grid, start.geometry, pins.score_on or "backwards", workers)
        regions = self._scorer.rings
        picks = np.unique(np.rint(np.linspace(0, 1, PROBES) ** 1.3 * (len(regions) - 1.6)))
        self._probes = [regions[k] for k in np.unique(np.maximum(picks, 0).astype(int))]
        self._tried: dict[Settings, _Trial] = {}
        self._rows: list[dict[str, Any]] = []
        self._notes: list[str] = []

    def run(self) -> Sweep:
        best = self._probe(self._with_batch_size(self._start))
        steps = [name for _ in range(PASSES) for name in self._ladders]
        for done, name in enumerate(steps):
            best = self._climb(best, name)
            self._report(done + 1, len(steps) + 1)
        self._note_edges(best.settings)
        others = sorted((t for t in self._tried.values() if t is not best), key=best.gain_over)
        main, *bag = (self._finish(t) for t in [best, *others][: self._pins.bag or 1])
        self._report(len(steps) + 1, len(steps) + 1)
        settings = main.model_copy(update={"bag": tuple(each.variant() for each in bag)})
        return Sweep(settings, self._rows, tuple(dict.fromkeys(self._notes)))

    def _report(self, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress("sweep steps", done, total)

    def _with_batch_size(self, start: Settings) -> Settings:
        if "batch_size" not in self._ladders:
            return start
        single = start.model_copy(update={"batch_size": 1})
        ring = self._probes[min(1, len(self._probes) - 1)]
        alpha = self._probe(single, keep=False).settings.alpha_at(*self._scorer.separations([ring]))
        frames = np.arange(min(len(self._scorer.grid.frames), 200))
        residuals = self._scorer.residuals(single, ring, [*frames[:, None]], np.array([alpha]))
        size = suggested_batch_size(residual_lifetime(residuals[..., 0]))
        size = min(size, MAX_SWEPT_COLUMNS // (start.n_refs + 1))
        return start.model_copy(update={"batch_size": self._ladders["batch_size"].nearest(size)})

    def _climb(self, best: _Trial, name: str) -> _Trial:
        values = self._ladders[name].values
        origin = values.index(self._ladders[name].nearest(getattr(best.settings, name)))
        for direction in (values[origin + 1 :], values[:origin][::-1]):
            before = best
            for value in direction:
                settings = best.settings.model_copy(update={name: value})
                if _columns(settings) > max(MAX_SWEPT_COLUMNS, _columns(best.settings)):
                    break
                trial = self._probe(settings)
                if trial.gain_over(best) < WORTH and np.isfinite(best.noise).any():
                    break
                best = trial
            if best is not before:
                break
        return best

    def _probe(self, settings: Settings, keep: bool = True) -> _Trial:
        key = settings.model_copy(update={"alpha": self._start.alpha})
        trial = self._tried.get(key) or self._evaluate(key, self._probes, "search")
        if keep:
            self._tried[key] = trial
        return trial

    def _finish(self, trial: _Trial) -> Settings:
        settings = trial.settings.model_copy(update={"alpha": self._start.alpha})
        if self._final["l1"] or self._final["throughput_floor"]:
            settings = settings.model_copy(update=self._final)
        final = self._evaluate(settings, self._scorer.rings, "final")
        if not np.isfinite(final.noise).any():
            raise InputError(
                f"{settings.method}: no planet light survives anywhere in the field. The sky turns "
                "too little for the pinned settings or for this method, or the frames are blank."
            )
        return final.settings.model_copy(update=self._final)

    def _evaluate(self, settings: Settings, regions: list[Ring], stage: str) -> _Trial:
        separations = self._scorer.separations(regions)
        if self._pins.alpha is not None:
            alphas = np.array([[settings.alpha_at(each)] for each in separations])
            noise = self._scorer.noise(settings, regions, alphas)
            choice = np.zeros(len(regions), dtype=int)
        else:
            decades, noise, choice = self._scan_alpha(settings, regions)
            alphas = np.tile(10.0**decades, (len(regions), 1))
            pairs = zip(separations.round(3), alphas[0, choice], strict=True)
            profile = tuple((float(r), float(f"{alpha:.3g}")) for r, alpha in pairs)
            settings = settings.model_copy(update={"alpha": profile})
        self._record(settings, stage, separations, alphas, noise, choice)
        best = noise[np.arange(len(regions)), choice]
        return _Trial(settings, np.where(best > 0, best, np.nan))

    def _scan_alpha(
        self, settings: Settings, regions: list[Ring]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Scan alpha, and widen its range while the noise still falls at either end."""
        decades = DECADES
        while True:
            alphas = np.tile(10.0**decades, (len(regions), 1))
            noise = self._scorer.noise(settings, regions, alphas)
            choice = smooth_choice(noise, decades)
            ends = [
                np.any((choice == end) & (noise[:, end] < (1 - WORTH) * noise[:, inward]))
                for end, inward in ((0, 1), (len(decades) - 1, -2))
            ]
            wanted = decades[[0, -1]] + np.array([-3, 3]) * ends
            low, high = np.clip(wanted, *DECADE_LIMITS)
            if (low, high) == (decades[0], decades[-1]):
                if any(ends):
                    self._notes.append(_edge_note("alpha", "1e-12" if ends[0] else "1e6"))
                return decades, noise, choice
            decades = np.arange(low, high + 0.25, 0.5)

    def _note_edges(self, settings: Settings) -> None:
        for name, ladder in self._ladders.items():
            if getattr(settings, name) in ladder.open_ends:
                self._notes.append(_edge_note(name, getattr(settings, name)))

    def _record(
        self,
        settings: Settings,
        stage: str,
        separations: np.ndarray,
        alphas: np.ndarray,
        noise: np.ndarray,
        choice: np.ndarray,
    ) -> None:
        number = self._rows[-1]["trial"] + 1 if self._rows else 1
        varied = {name: getattr(settings, name) for name in Variant.model_fields}
        for (ring, k), value in np.ndenumerate(noise):
            self._rows.append(
                {"trial": number, "stage": stage}
                | varied
                | {"alpha": float(alphas[ring, k]), "separation_lambda_d": float(separations[ring])}
                | {"noise": float(value), "best_alpha": bool(k == choice[ring])}
            )


def _columns(settings: Settings) -> int:
    return (settings.batch_size or 1) * (settings.n_refs + 1)


def _affordable(starts: dict[str, Any], fixed: dict[str, Any]) -> dict[str, Any]:
    """Starting values, lowered where a pinned one would make the solve too large."""
    for free, other in (("n_refs", "batch_size"), ("batch_size", "n_refs")):
        if free in starts and other in fixed:
            starts[free] = min(starts[free], max(1, MAX_SWEPT_COLUMNS // (fixed[other] + 1)))
    return starts


def _edge_note(name: str, value: object) -> str:
    return (
        f"The sweep of {name} ended at {value}, the edge of its range, so a better value may lie "
        "beyond it. See the sweep's table, or pin it to try."
    )

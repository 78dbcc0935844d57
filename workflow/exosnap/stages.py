"""The stages of a reduction that must allow for companions. The calls and the jobs share them."""

from dataclasses import replace

from exosnap.batches import Batches, Work, on_circles, optimize
from exosnap.detection.samples import Samples
from exosnap.grid import Grid
from exosnap.grid.sources import negatives, place_of, without
from exosnap.limits.injection import Injection, inject_and_recover
from exosnap.result import Result
from exosnap.settings import Companion, Pins, Settings
from exosnap.stack import stack
from exosnap.tuning import Sweep, sweep


def tune(
    grid: Grid, method: str, pins: Pins, companions: tuple[Companion, ...], work: Work
) -> Sweep:
    tuned = sweep(without(grid, companions), method, pins, work.progress, work.workers)
    return replace(tuned, settings=tuned.settings.model_copy(update={"companions": companions}))


def batches(grid: Grid, settings: Settings, work: Work) -> list[Batches]:
    """Forward and backwards. Where the latter give weights, they are made without companions."""
    if not settings.companions or on_circles(grid, settings.method):
        return optimize(grid, settings, work=work)
    forward = optimize(grid, settings, (False,), work)
    return forward + optimize(grid, settings, (True,), _emptying(grid, settings, work))


def reduce(grid: Grid, settings: Settings, work: Work) -> Result:
    forward, backwards = batches(grid, settings, work)
    return stack(grid, settings, forward, backwards, work.workers)


def verify(
    grid: Grid, settings: Settings, reductions: int, work: Work
) -> tuple[Result, list[Injection]]:
    """The reduction without the companions, and what it makes of injected planets."""
    work = _emptying(grid, settings, work)
    forward, backwards = optimize(grid, settings, work=work)
    clean = stack(grid, settings, forward, backwards, work.workers, check=False)
    del forward
    samples, sources = (
        Samples(clean.image, grid.fwhm, settings.mirror),
        places(grid.lambda_over_d, settings),
    )
    return clean, inject_and_recover(grid, settings, samples, backwards, sources, reductions, work)


def _emptying(grid: Grid, settings: Settings, work: Work) -> Work:
    return replace(work, added=negatives(grid, settings.companions))


def places(lambda_over_d: float, settings: Settings) -> list[complex]:
    """The companions' offsets from the star, x + iy, in pixels."""
    return [place_of(each.separation * lambda_over_d, each.pa_deg) for each in settings.companions]

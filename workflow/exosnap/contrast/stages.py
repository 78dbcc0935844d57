"""The stages of a reduction that must allow for companions. The calls and the jobs share them."""

from dataclasses import replace

from exosnap.contrast.injection import Injection, inject_and_recover
from exosnap.detection.samples import Samples
from exosnap.forward_model.sources import negatives, places, without
from exosnap.model.parameters import Companion
from exosnap.model.result import Result
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.base import Batches, RunOptions
from exosnap.subtraction.running import engine_for, optimize
from exosnap.subtraction.settings import Pins, Settings
from exosnap.subtraction.stacking import stack
from exosnap.tuning.sweep import Sweep, sweep


def tune(
    grid: Grid, method: str, pins: Pins, companions: tuple[Companion, ...], options: RunOptions
) -> Sweep:
    tuned = sweep(without(grid, companions), method, pins, options.progress, options.workers)
    return replace(tuned, settings=tuned.settings.model_copy(update={"companions": companions}))


def batches(grid: Grid, settings: Settings, options: RunOptions) -> list[Batches]:
    """Forward and backwards. Where the latter give weights, they are made without companions."""
    if not settings.companions or not engine_for(grid, settings).uses_backwards:
        return optimize(grid, settings, options=options)
    forward = optimize(grid, settings, (False,), options)
    return forward + optimize(grid, settings, (True,), _emptying(grid, settings, options))


def reduce(grid: Grid, settings: Settings, options: RunOptions) -> Result:
    forward, backwards = batches(grid, settings, options)
    return stack(grid, settings, forward, backwards, options.workers)


def verify(
    grid: Grid, settings: Settings, reductions: int, options: RunOptions
) -> tuple[Result, list[Injection]]:
    """The reduction without the companions, and what it makes of injected planets."""
    options = _emptying(grid, settings, options)
    forward, backwards = optimize(grid, settings, options=options)
    clean = stack(grid, settings, forward, backwards, options.workers, check=False)
    del forward
    samples, sources = (
        Samples(clean.image, grid.fwhm, settings.mirror),
        places(grid.lambda_over_d, settings),
    )
    return clean, inject_and_recover(
        grid, settings, samples, backwards, sources, reductions, options
    )


def _emptying(grid: Grid, settings: Settings, options: RunOptions) -> RunOptions:
    return replace(options, added=negatives(grid, settings.companions))

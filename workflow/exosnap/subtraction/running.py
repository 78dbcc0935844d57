"""Running any method: each member of its bag, and then the average of their images."""

from collections.abc import Callable

import numpy as np

from exosnap.core.statistics import weighted_mean
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.base import Batches, Engine, RunOptions
from exosnap.subtraction.methods import find_method


def engine_for(grid: Grid, settings: Parameters, options: RunOptions = RunOptions()) -> Engine:
    return find_method(settings.method).engine(grid, options)


def optimize(
    grid: Grid,
    settings: Parameters,
    directions: tuple[bool, ...] = (False, True),
    options: RunOptions = RunOptions(),
) -> list[Batches]:
    """The batches for each of `directions`, in which true means backwards."""
    made: list[list[Batches]] = [[] for _ in directions]
    for number, member in enumerate(settings.members()):
        found = engine_for(grid, settings, options).batches(member, directions, number)
        for done, (index, images) in zip(made, found, strict=True):
            done.append(Batches(np.full(len(index), number), index, images))
    return [Batches.join(parts) for parts in made]


def combine(
    grid: Grid, settings: Parameters, sets: list[Batches], backwards: Batches | None
) -> np.ndarray:
    """An image on the image plane for each set of batches."""
    return combiner(grid, settings, backwards)(sets)


def combiner(
    grid: Grid, settings: Parameters, backwards: Batches | None
) -> Callable[[list[Batches]], np.ndarray]:
    """`combine`, for sets that come one after another. It learns from `backwards` only once."""
    members = [
        (member, engine_for(grid, settings), backwards and backwards.of_member(k))
        for k, member in enumerate(settings.members())
    ]

    def combined(sets: list[Batches]) -> np.ndarray:
        images = [
            engine.combine(member, [each.of_member(k) for each in sets], own)
            for k, (member, engine, own) in enumerate(members)
        ]
        return weighted_mean(np.array(images), np.ones(1))

    return combined

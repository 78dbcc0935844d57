"""Running any method: each member of its bag, and then the average of their images."""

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
    engine = engine_for(grid, settings)
    members = [
        engine.combine(
            member, [each.of_member(k) for each in sets], backwards and backwards.of_member(k)
        )
        for k, member in enumerate(settings.members())
    ]
    return weighted_mean(np.array(members), np.ones(1))

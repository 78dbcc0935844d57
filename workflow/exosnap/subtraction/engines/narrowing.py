"""A part of the field, for the trials that need no more of it."""

from dataclasses import replace

import numpy as np

from exosnap.core.geometry import cut_out, half_width
from exosnap.preprocessing.grid import Grid


def narrowed(grid: Grid, inner: float, outer: float) -> Grid:
    """The grid of the field between two radii, cut to the pixels that it needs."""
    half = min(half_width(outer, grid.lambda_over_d), grid.frames.shape[-1] // 2)
    frames, center = cut_out(grid.frames, grid.center, half)
    missing = cut_out(grid.missing, grid.center, half)[0] != 0
    return replace(
        grid,
        frames=np.nan_to_num(frames, copy=False),
        missing=missing,
        center=center,
        inner_radius=inner,
        outer_radius=outer,
    )

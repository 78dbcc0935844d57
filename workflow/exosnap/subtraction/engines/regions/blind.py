"""Keeping a sector's planets out of its optimization region.

The paper leaves a gap round the sector. Near the star, a gap that is wide enough for the filtered
PSF's wings wastes the most telling noise. There the ring geometry takes the whole ring instead,
and projects out just those patterns that a planet in the sector can make.
"""

from dataclasses import dataclass

import numpy as np

from exosnap.forward_model.filtered import FilteredGrid
from exosnap.preprocessing.lattice import hexagonal
from exosnap.subtraction.rings import Ring

#: A pattern that holds less than this share of a planet's power is left in.
LEAK = 0.02
_SPACING = 0.45  # of the planets that span the patterns, in lambda/D
_WINGS = 3.0  # how far from the sector their light counts, in lambda/D


@dataclass(frozen=True)
class Region:
    """An optimization region, and the sectors that it serves."""

    sectors: np.ndarray
    rows: np.ndarray | slice  # its points
    blind: np.ndarray  # (sector, point, pattern), as in `Problem`


def optimization_regions(
    filtered: FilteredGrid, ring: Ring, points: np.ndarray, weights: np.ndarray, validate: bool
) -> list[Region]:
    """The regions among a ring's weighted points. To `validate`, they avoid the opposite sector."""
    signs = (1, -1) if validate else (1,)
    gaps = np.min([ring.gaps(sign * points) for sign in signs], axis=0)
    if ring.buffer is not None:
        rows = (gaps >= ring.buffer) & (ring.gaps(points) <= ring.reach)
        return [
            Region(np.array([sector]), each, np.zeros((1, np.count_nonzero(each), 0)))
            for sector, each in enumerate(rows.T)
        ]
    scale = filtered.grid.lambda_over_d
    places = hexagonal(_SPACING * scale, *ring.span)
    shares = ring.share(places)[:, None] * sum(ring.sector_shares(sign * places) for sign in signs)
    found = []
    for share, near in zip(shares.T, (gaps < _WINGS * scale).T, strict=True):
        inside = share > LEAK
        light = filtered.model.psf_at(points[near, None] - places[inside]) * weights[near, None]
        light *= share[inside] / (np.linalg.norm(light, axis=0) + np.finfo(float).tiny)
        powers, mixes = np.linalg.eigh(light.T @ light)
        found.append((near, light @ (mixes[:, powers > LEAK] / np.sqrt(powers[powers > LEAK]))))
    most = max(each.shape[1] for _, each in found)
    blind = np.zeros((ring.sectors, most, len(points))).swapaxes(1, 2)  # as the solvers read it
    for patterns, (near, each) in zip(blind, found, strict=True):
        patterns[near, : each.shape[1]] = each
    return [Region(np.arange(ring.sectors), slice(None), blind)]

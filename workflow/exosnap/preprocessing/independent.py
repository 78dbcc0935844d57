"""The frames of a sequence that are not made from others, and a note of the rest."""

from dataclasses import dataclass, replace

import numpy as np

from exosnap.core.errors import InputError
from exosnap.core.geometry import half_width
from exosnap.core.parallel import run_tasks
from exosnap.model import checks
from exosnap.model.sequence import Sequence
from exosnap.model.transforms import Transforms
from exosnap.preprocessing.dependence import Derived, derived_frames
from exosnap.preprocessing.padding import shifted_padding
from exosnap.preprocessing.pixel_noise import bands

_DERIVED = (
    "{} {}(s) repeat other frames or are made from them, as a mean is, and were left out "
    "(counting from 0 in {}: {}). With them, planets would cancel."
)
_SMOOTHED = (
    "The frames look like running means of {}, so planets are taken to be smeared by as many "
    "steps. Fluxes are surer from the exposures themselves."
)


@dataclass(frozen=True)
class Independent:
    exposures: np.ndarray  # true for those that are kept
    references: np.ndarray  # likewise
    transforms: Transforms  # of the exposures that are kept
    notes: list[str]


def independent(
    sequence: Sequence, scales: np.ndarray, lambda_over_d: float, workers: int = 1
) -> Independent:
    """What is made from others in one channel is left out of all. `scales` stretch lambda/D."""
    channels = [(k, s, s * lambda_over_d) for k, s in enumerate(scales.tolist())]
    found = run_tasks(lambda each: _in_channel(sequence, *each), channels, workers)
    own, others = np.split(np.any([each.frames for each in found], 0), [sequence.cube.shape[1]])
    kinds = ((own, "frame", "time order"), (others, "reference frame", "the order given"))
    notes = [
        _DERIVED.format(out.sum(), kind, order, ", ".join(map(str, np.flatnonzero(out)[:20])))
        for out, kind, order in kinds
        if out.any()
    ]
    if notes and len(scales) == 1 and others.all():
        _check_rest(sequence.angles[~own], notes)
    transforms, width = sequence.transforms, max(each.width for each in found)
    if width > 1:
        steps = np.gradient(np.unwrap(np.angle(transforms.factor)))
        transforms = replace(
            transforms, smear=np.sqrt(transforms.smear**2 + (width**2 - 1) * steps**2)
        )
        notes.append(_SMOOTHED.format(width))
    transforms = replace(transforms[~own], epoch=np.arange(np.count_nonzero(~own)))
    return Independent(~own, ~others, transforms, notes)


def _in_channel(sequence: Sequence, index: int, stretch: float, lambda_over_d: float) -> Derived:
    half = half_width(stretch * sequence.outer_radius, lambda_over_d)
    x, y = (slice(max(0, round(at) - half), round(at) + half + 1) for at in sequence.center)
    cubes = [each for each in (sequence.cube, sequence.references) if each is not None]
    parts = (bands(cube[index, :, y, x], lambda_over_d) for cube in cubes)
    sample = np.concatenate(list(parts), dtype=np.float32)
    padding = bands(shifted_padding(sequence.cube[index, :, y, x])[None], lambda_over_d)
    sample[np.isinf(sample) | padding] = np.nan
    return derived_frames(sample, sequence.cube.shape[1])


def _check_rest(angles: np.ndarray, notes: list[str]) -> None:
    if len(angles) < checks.MIN_FRAMES or checks.rotation_range(angles) < checks.MIN_ROTATION:
        raise InputError(
            f"frames: {' '.join(notes)} The {len(angles)} that are left are too few, or do not "
            "turn. Give the exposures themselves, and references of other stars."
        )

"""Reductions by `whole` with some sources taken out, of only the annuli that are asked about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exosnap.core.inpainting import nearest_fill
from exosnap.core.parallel import run_tasks
from exosnap.detection.local_noise import Estimate, Noise, measure_noise
from exosnap.detection.samples import Samples
from exosnap.forward_model.sources import Source
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.engines.annuli.engine import AnnulusReducer, annuli_to_image
from exosnap.subtraction.engines.annuli.polar import STEP, RingTask
from exosnap.subtraction.engines.base import RunOptions
from exosnap.subtraction.methods.whole import Whole
from exosnap.subtraction.rings import rings
from exosnap.subtraction.settings import Settings

NEAR = 1.6  # FWHM on each side of a place's annulus, that a fit reads
#: Sources are followed this far beyond the outer radius, in lambda/D: their light reaches inside.
RIM = 1.5
#: A planet's motion over its separation, below which many speckles survive that the formal error
#: does not foresee. It amounts to a rotation of 20 degrees.
_LITTLE = 0.345
_EMPTY = 0.9  # share of an annulus beyond the field that lacks data, from which it is not reduced


@dataclass(frozen=True)
class MatchedImage:
    """One reduction, of the field and a rim round it. It is NaN but for the annuli `rows`."""

    grid: Grid  # for its geometry
    settings: Settings
    field: AnnulusReducer
    rows: np.ndarray
    workers: int
    minus: tuple[Source, ...]

    @cached_property
    def forward(self) -> Estimate:
        """The forward-model matched filter."""
        return self._estimate(False)

    @cached_property
    def backwards(self) -> Estimate:
        return self._estimate(True)

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.forward.image, self.grid.fwhm, self.settings.mirror)

    @cached_property
    def noise(self) -> Noise:
        """It needs a view of the whole field."""
        return self._noise(self.estimates(), rough=self.grid.transforms.motion < _LITTLE)

    def noise_of(self, image: np.ndarray, backwards: np.ndarray) -> Noise:
        """That of another reduction without the same sources, whose speckles are the same."""
        cut = ImagePlane.of(self.grid, self.settings.low_pass).cut
        errors = [nearest_fill(cut(each.formal_error)) for each in self.estimates()]
        return self._noise([*map(Estimate, (image, backwards), errors)], rough=True)

    def estimates(self) -> list[Estimate]:
        """Where a planet does not move, the backwards image is no further sample."""
        return [self.forward, self.backwards] if self.grid.reversible else [self.forward]

    def _noise(self, estimates: list[Estimate], rough: bool) -> Noise:
        transforms = self.grid.transforms
        turn = 2 * float(np.angle(transforms.factor[transforms.targets].mean()))
        return measure_noise(estimates, turn, self.grid.fwhm, self.minus, rough)

    def _estimate(self, backwards: bool) -> Estimate:
        ring = rings(self.grid, "ring")[0]  # `whole` does not look at it

        def annulus(row: int) -> np.ndarray:
            task = RingTask(self.settings, ring, np.array([row]), (backwards,), formal_error=True)
            return self.field.contrast(task)[0][0]

        return Estimate(*self._images(run_tasks(annulus, self.rows.tolist(), self.workers)))

    def cube(self) -> np.ndarray:
        """The (channel, y, x) contrasts, all fitted together, so that none leaks into another."""
        field, each = self.field.spectral, np.eye(self.grid.channels)
        if field is None:
            return self.samples.image[None]
        rows = self.rows.tolist()
        return self._images(
            run_tasks(lambda row: field.fit(self.settings, row, False, each), rows, self.workers)
        )

    def _images(self, annuli: list[np.ndarray]) -> np.ndarray:
        polar, image_plane = self.field.polar, ImagePlane.of(self.grid, self.settings.low_pass)
        inwards = max(0.0, image_plane.inner - polar.radii[_rows(self.field)[0]])
        image_plane = image_plane.widened(inwards, RIM * self.grid.lambda_over_d)
        images = []
        for column in range(annuli[0].shape[1]):
            found = polar.table([annulus[:, column] for annulus in annuli])
            table = np.full((np.ptp(self.rows) + 1, found.shape[1]), np.nan)
            table[self.rows - self.rows[0]] = found
            images.append(
                image_plane.to_pixels(annuli_to_image(self.grid, image_plane, self.rows[0], table))
            )
        return np.array(images)


@dataclass(frozen=True)
class MatchedFilter:
    grid: Grid
    settings: Settings
    workers: int = 1

    def view(
        self, minus: Iterable[Source] = (), near: Sequence[complex] | None = None
    ) -> MatchedImage:
        """The reduction without some sources: of the whole field, or of the annuli `near` some."""
        minus = tuple(minus)
        options = RunOptions(workers=self.workers, added=tuple(-each for each in minus))
        field = Whole().engine(self.grid, options).reducer(self.settings)
        rows = _rows(field)
        if near is not None:
            gaps = np.abs(field.polar.radii[rows, None] - np.abs(near)).min(axis=1)
            rows = rows[gaps <= max(NEAR * self.grid.fwhm, gaps.min())]
        return MatchedImage(self.grid, self.settings, field, rows, self.workers, minus)


def _rows(field: AnnulusReducer) -> np.ndarray:
    """The annuli of the field, the one inside them, and those of the rim that have data."""
    polar = field.polar
    rim = np.arange(polar.field[-1] + 1, len(polar.radii))[: int(np.ceil(RIM / STEP))]
    rim = rim[np.cumsum(field.lost[rim] > _EMPTY) == 0]
    return np.concatenate([np.arange(max(polar.field[0] - 1, 0), polar.field[-1] + 1), rim])

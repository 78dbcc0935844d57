"""contrast.csv, completeness.csv and snr.fits: what one method's images say of noise."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.config.specs import LimitSpec
from exosnap.contrast.curve import Limit, completeness, contrast_curve
from exosnap.contrast.injection import Injection
from exosnap.contrast.stages import places
from exosnap.detection.maps import significance
from exosnap.detection.samples import Samples
from exosnap.products.image import FinalImage, write_maps
from exosnap.subtraction.settings import Settings

_STEPS = 10  # of the completeness map, in each decade of contrast


@dataclass
class MethodImages:
    final: FinalImage
    clean: np.ndarray  # the same reduction without the companions
    settings: Settings

    @cached_property
    def noise(self) -> Samples:
        return Samples(self.clean, self.final.result.fwhm, self.settings.mirror)

    @property
    def sources(self) -> list[complex]:
        return places(self.final.result.lambda_over_d, self.settings)

    def write_snr(self, path: Path) -> None:
        result = self.final.result
        test = significance(result.image, self.noise, self.sources)
        twin = Samples(result.backwards, result.fwhm, self.settings.mirror)
        backwards = significance(result.backwards, twin).snr
        write_maps(path, self.final, {"SNR": test.snr, "SIGMA": test.sigma, "BACKWARDS": backwards})


@dataclass
class Limits(MethodImages):
    injections: list[Injection]
    spec: LimitSpec

    @cached_property
    def curve(self) -> list[Limit]:
        criterion, least = self.spec.criterion, self.final.result.white_noise
        return contrast_curve(self.noise, self.injections, self.sources, criterion, least)

    @property
    def separations_mas(self) -> np.ndarray:
        return np.array([each.separation_px for each in self.curve]) * self.final.pixel_scale_mas

    def rows(self) -> list[dict[str, Any]]:
        result, mas = self.final.result, self.separations_mas
        columns = self._physical("contrast") | {
            f"{name}_chosen": values
            for name, values in self._physical("contrast_chosen").items()
            if name != "separation_au"
        }
        labels = {f"chosen_{name}": value for name, value in self.spec.criterion}
        labels |= {"sources_subtracted": len(self.sources), "calibrated": result.calibrated}
        return [
            {
                "separation_mas": mas[k],
                "contrast": limit.contrast,
                "separation_lambda_d": limit.separation_px / result.lambda_over_d,
                **asdict(limit),
                **{name: values[k] for name, values in columns.items()},
                **labels,
                "simulated": self.final.labels.simulated,
            }
            for k, limit in enumerate(self.curve)
        ]

    def _physical(self, column: str) -> dict[str, np.ndarray]:
        """Counts that are not calibrated to the star give no magnitudes."""
        contrast = np.array([getattr(each, column) for each in self.curve])
        usable = contrast if self.final.result.calibrated else np.nan * contrast
        return self.spec.host.physical(self.separations_mas, usable)

    @cached_property
    def completeness(self) -> tuple[np.ndarray, np.ndarray]:
        """Contrasts that span the limits, and the (separation, contrast) shares that are found."""
        logs = np.log10([each.contrast for each in self.curve if each.contrast > 0] or [1.0])
        steps = np.arange(np.floor(_STEPS * (logs.min() - 0.7)), _STEPS * (logs.max() + 0.5))
        contrasts = 10 ** (steps / _STEPS)
        return contrasts, completeness(self.curve, contrasts, self.spec.criterion)

    def completeness_rows(self) -> list[dict[str, Any]]:
        (contrasts, shares), mas = self.completeness, self.separations_mas
        return [
            {"separation_mas": mas[i], "contrast": contrasts[j], "completeness": round(share, 4)}
            for (i, j), share in np.ndenumerate(shares)
        ]

"""contrast.csv, completeness.csv and snr.fits: what one method's images say of noise."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.config.specs import LimitSpec
from exosnap.contrast.curve import Limit, completeness, contrast_curve
from exosnap.contrast.injection import Injection
from exosnap.detection.maps import significance
from exosnap.detection.samples import Samples
from exosnap.forward_model.sources import places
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
        return self._column("separation_px") * self.final.pixel_scale_mas

    def table(self) -> dict[str, Any]:
        """The columns of contrast.csv."""
        result, chosen = self.final.result, self._physical("contrast_chosen")
        return {
            "separation_mas": self.separations_mas,
            "contrast": self._column("contrast"),
            "separation_lambda_d": self._column("separation_px") / result.lambda_over_d,
            **{field.name: self._column(field.name) for field in fields(Limit)},
            **self._physical("contrast"),
            **{f"{name}_chosen": chosen[name] for name in chosen if name != "separation_au"},
            **{f"chosen_{name}": value for name, value in self.spec.criterion},
            "sources_subtracted": len(self.sources),
            "calibrated": result.calibrated,
            "simulated": self.final.labels.simulated,
        }

    def _column(self, name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in self.curve])

    def _physical(self, column: str) -> dict[str, np.ndarray]:
        """Counts that are not calibrated to the star give no magnitudes."""
        usable = self._column(column) * (1 if self.final.result.calibrated else np.nan)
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

"""Candidates under several assumed spectra: each source once, with the spectrum that suits it."""

from dataclasses import dataclass, replace

import numpy as np

from exosnap.core.geometry import cut_out
from exosnap.detection.candidates import Candidate, Findings, find_candidates
from exosnap.forward_model.sources import place_of, places
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.settings import Settings

STAMP = 3.0  # FWHM on each side of a source, in the images that show its fit


@dataclass(frozen=True)
class Fitted:
    candidate: Candidate
    assumed: str  # the spectrum's name
    companion: bool  # whether it was kept out of tuning, weights and limits
    stamps: np.ndarray  # the matched filter round it: as it is, and without the fitted sources

    @property
    def place(self) -> complex:
        return place_of(self.candidate.separation, self.candidate.pa_deg)


def best_of_spectra(
    grid: Grid, settings: Settings, spectra: dict[str, np.ndarray], workers: int = 1
) -> tuple[Findings, list[Fitted]]:
    """The findings under the first spectrum, and the sources under any.

    A companion is measured under the first alone. Each spectrum is a further chance for noise.
    """
    names, kept = list(spectra), list[Fitted]()
    found = [find_candidates(grid.with_spectrum(s), settings, workers) for s in spectra.values()]
    entries = [
        _fitted(each, name, findings, grid, settings, len(names))
        for name, findings in zip(names, found, strict=True)
        for each in findings.candidates
    ]
    entries.sort(key=lambda each: -np.nan_to_num(each.candidate.sigma, nan=-np.inf))
    for each in entries:
        rivals = [other for other in kept if other.assumed != each.assumed]
        apart = all(abs(each.place - other.place) > grid.fwhm for other in rivals)
        if each.assumed == names[0] if each.companion else apart:
            kept.append(each)
    return found[0], kept


def _fitted(
    each: Candidate, name: str, findings: Findings, grid: Grid, settings: Settings, tries: int
) -> Fitted:
    place, middle = place_of(each.separation, each.pa_deg), len(findings.image) // 2
    pair, center = np.array([findings.image, findings.emptied]), place + middle * (1 + 1j)
    known = places(grid.lambda_over_d, settings)
    return Fitted(
        replace(each, expected_false_alarms=tries * each.expected_false_alarms),
        name,
        any(abs(place - other) < grid.fwhm / 2 for other in known),
        cut_out(pair, (center.real, center.imag), int(STAMP * grid.fwhm))[0],
    )

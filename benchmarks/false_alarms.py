"""Do false alarms come at the stated rate, and are planets at the limit found half the time?"""

import timing  # isort: skip  # noqa: F401

from dataclasses import replace

import numpy as np

import cases
import exosnap
from exosnap.detection.maps import expected_peaks, significance
from exosnap.detection.samples import Samples
from exosnap.simulate import Planet, inject

GROUPS = {
    "real": [(name, 0) for name in cases.PARTS],
    "simulated": [(name, seed) for name in ("fast", "slow-coronagraph") for seed in range(3)],
}
LEVELS = (1e-2, 1e-3)
PLANETS = 12  # for each sequence and sense of rotation


def count(case, rng):
    """Pixels at each level, candidates, and planets found; each followed by the number due."""
    sequence = cases.as_sequence(case, outer_radius=45)
    settings = exosnap.tune(sequence)
    result = exosnap.reduce(sequence, settings)
    samples = Samples(result.image, result.fwhm)
    chance = significance(result.image, samples).probability
    counts = [(np.sum(chance < level), level * np.isfinite(chance).sum()) for level in LEVELS]
    listed = exosnap.find_candidates(sequence)
    counts.append((len(listed), expected_peaks(samples, np.array(3.5))))
    counts.append((sum(each.sigma >= 5 for each in listed), expected_peaks(samples, np.array(5.0))))
    limits = [
        each for each in exosnap.detection_limits(sequence, settings) if 8 < each.separation_px < 42
    ]
    found = 0
    for limit in rng.choice(limits, PLANETS):
        planet = Planet(limit.separation_px, rng.uniform(0, 360), limit.contrast)
        planted = cases.as_sequence(inject(case, [planet]), outer_radius=45)
        found += (
            exosnap.fit_companion(planted, planet.separation, planet.pa_deg, settings).sigma >= 5
        )
    return [*counts, (found, PLANETS / 2)]


def main():
    rng = np.random.default_rng(0)
    labels = [*(f"pixels below {level:g}" for level in LEVELS), "candidates above 3.5 sigma"]
    labels += ["candidates above 5 sigma", "planets found at the limit"]
    for group, names in GROUPS.items():
        made = [cases.load(*each) for each in names]
        directions = [replace(case, angles=sign * case.angles) for case in made for sign in (1, -1)]
        totals = np.sum([count(case, rng) for case in directions], axis=0)
        print(f"{group}: {len(directions)} reductions")
        for label, (seen, due) in zip(labels, totals, strict=True):
            print(f"  {label:28}{seen:6.0f}, for {due:.3g} due", flush=True)


if __name__ == "__main__":
    main()

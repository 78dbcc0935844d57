"""How often the error of a fitted contrast covers the truth, if the PSF has the wrong width.

python benchmarks/wrong_psf.py [INJECTIONS FOR EACH CASE, WIDTH AND SNR]
"""

import timing  # isort: skip  # noqa: F401

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import ndimage

import cases
import exosnap
from exosnap.simulate import Planet, inject

CASES = ("betapic", "fast")
WIDTHS = (0.9, 0.95, 1.0, 1.05, 1.1)  # of the PSF that is given, over the planet's
SNRS = (7, 20, 50)
RADII = (2.5, 7.5)  # lambda/D


def stretched(psf, width):
    """With the same total flux."""
    shift = np.array(psf.shape) // 2 * (1 - 1 / width)
    return ndimage.affine_transform(psf, np.eye(2) / width, shift, order=5) / width**2


def as_sequence(case):
    return cases.as_sequence(case, outer_radius=int((RADII[1] + 1.5) * case.lambda_over_d))


def trials(name, count):
    """Each injection's width and SNR, its true contrast, and its fit."""
    rng, case = np.random.default_rng(CASES.index(name)), cases.load(name)
    settings = exosnap.tune(as_sequence(case))
    limits = exosnap.detection_limits(as_sequence(case), settings)
    curve = np.transpose([(each.separation_px, each.noise) for each in limits])
    for width, snr in product(WIDTHS, SNRS):
        for _ in range(count * (2 if width == 1 else 1)):
            radius, angle = rng.uniform(*RADII) * case.lambda_over_d, rng.uniform(0, 360)
            planet = Planet(radius, angle, snr * np.interp(radius, *curve))
            given = replace(inject(case, [planet]), psf=stretched(case.psf, width))
            found = exosnap.fit_companion(as_sequence(given), radius, angle, settings)
            yield width, snr, planet.contrast, found


def scores(truth, found):
    """The relative miss; whether each error covers it; and whether the PSF was said not to fit."""
    miss, noise = found.contrast - truth, found.contrast_error_noise
    errors = np.array([noise, found.contrast_error, np.hypot(noise, found.contrast_error_psf)])
    return [miss / truth, *(abs(miss) < errors), abs(miss) < 2 * errors[2], "PSF" in found.note]


def main(count=10):
    rows = {}
    for name in CASES:
        for width, snr, truth, found in trials(name, count):
            rows.setdefault((width, snr), []).append(scores(truth, found))
    print("width  SNR  fits   bias | within: noise  contrast_error  total  twice that | noted")
    for (width, snr), each in rows.items():
        bias, *shares = np.mean(each, axis=0)
        print(f"{width:5} {snr:4} {len(each):5} {bias:+6.0%}", *(f"{s:11.0%}" for s in shares))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

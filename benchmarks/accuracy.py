"""Bias, errors and time of fits to planets injected into the real beta Pic frames, beside VIP's.

python benchmarks/accuracy.py [INJECTIONS [OF THEM, FOR VIP]]
"""

import timing  # isort: skip  # noqa: F401

import contextlib
import io
import sys
import time
from dataclasses import replace

import numpy as np

import cases
import exosnap
import peers
from exosnap.simulate import Planet, inject

RADII = (9.0, 38.0)  # px
SNR = (5.0, 30.0)
GUESS = 0.4  # px, r.m.s. on each axis, by which a fit's start is wrong


def trials(count):
    """Each injection: the frames, the planet, a first guess of its place, and the settings."""
    rng, real = np.random.default_rng(0), cases.load("betapic")
    for case in (real, replace(real, angles=-real.angles)):  # two draws of the noise
        settings = exosnap.tune(cases.as_sequence(case))
        limits = exosnap.detection_limits(cases.as_sequence(case), settings)
        curve = np.transpose([(each.separation_px, each.noise) for each in limits])
        for _ in range(count // 2):
            radius, angle = rng.uniform(*RADII), rng.uniform(0, 360)
            planet = Planet(radius, angle, rng.uniform(*SNR) * np.interp(radius, *curve))
            off = rng.normal(0, GUESS, 2)
            yield (
                inject(case, [planet]),
                planet,
                (radius + off[0], angle + np.degrees(off[1] / radius)),
                settings,
            )


def ours(case, guess, settings):
    found = exosnap.fit_companion(cases.as_sequence(case), *guess, settings)
    errors = (found.separation_error, found.pa_error_deg, found.contrast_error)
    return (found.separation, found.pa_deg, found.contrast), errors


def vip(case, guess, _):
    """The simplex fit of a negative planet, with 10 components and the quickest exact rotation."""
    from vip_hci.fm import firstguess, normalize_psf

    case, fwhm = peers.centred(case), peers.fwhm(case)
    psf, star, _ = normalize_psf(case.psf, fwhm, 19, full_output=True, verbose=False)
    place = np.array(case.center) + Planet(*guess, 0).offset()
    fluxes = star * np.geomspace(1e-5, 1e-2, 20)
    with contextlib.redirect_stdout(io.StringIO()):
        radius, theta, flux = firstguess(
            case.frames, case.angles, psf, [tuple(place)], ncomp=10, fwhm=fwhm,
            f_range=fluxes, plot=False, verbose=False, **peers.FAST_ROTATION,
        )  # fmt: skip
    return (radius[0], theta[0] - 90, flux[0] / star), (np.nan,) * 3


def score(fit, case, planet, guess, settings):
    """Misses and stated errors, outwards (px), along the annulus (px) and in flux; and seconds."""
    began = time.perf_counter()
    (radius, angle, contrast), errors = fit(case, guess, settings)
    misses = (
        radius - planet.separation,
        (angle - planet.pa_deg + 180) % 360 - 180,
        contrast - planet.contrast,
    )
    units = np.array([1, np.radians(planet.separation), 1 / planet.contrast])
    return [*(units * misses), *(units * errors), time.perf_counter() - began]


def show(name, rows):
    misses, errors, seconds = np.split(np.array(rows), [3, 6], axis=1)
    print(f"{name}: {len(rows)} fits, {np.median(seconds):.2f} s each")
    for label, miss, error in zip(
        ("radial px", "along px", "flux"), misses.T, errors.T, strict=True
    ):
        spread, stated = miss.std(), np.isfinite(error)
        covered = np.mean(np.abs(miss[stated]) < error[stated]) if stated.any() else np.nan
        print(
            f"  {label:10} bias {miss.mean():+.3f} ± {spread / np.sqrt(len(miss)):.3f}  r.m.s. "
            f"{spread:.3f}  median miss {np.median(np.abs(miss)):.3f}  covered {covered:.0%}",
            flush=True,
        )


def main(count=240, shared=20):
    mine, pairs = [], []
    for number, trial in enumerate(trials(count)):
        mine.append(score(ours, *trial))
        if shared and number % (count // shared) == 0:
            pairs.append((mine[-1], score(vip, *trial)))
    show("exosnap", mine)
    for name, rows in zip(
        ("exosnap, on VIP's share", "VIP"), zip(*pairs, strict=True), strict=False
    ):
        show(name, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""An integral field spectrograph behind a coronagraph: one wavefront, at many wavelengths."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from exosnap.simulate.aberrations import DriftingScreen
from exosnap.simulate.atmosphere import smooth_halo, weather
from exosnap.simulate.parameters import Aberration, Simulation
from exosnap.simulate.planets import Observation, Planet, inject

#: Extreme adaptive optics in the near infrared. Rates are for one channel.
EXTREME_AO = Simulation(
    size=111,
    lambda_over_d=3.23,
    bandwidth=0.0,
    coronagraph=True,
    exposure_s=64.0,
    aberrations=(
        Aberration(25.0),
        Aberration(8.0, lifetime_s=1500.0),
        Aberration(4.0, lifetime_s=60.0),
    ),
    turbulence_nm=90.0,
    star_rate=3e6,
    sky_rate=20.0,
)
#: A static error on an optic away from the pupil, whose speckles change with wavelength.
OUT_OF_PUPIL_NM = 15.0
#: Cycles across the pupil at which the Talbot effect has turned all of it to amplitude at 1 micron.
TALBOT_CYCLES = 14.0


@dataclass(frozen=True)
class SpectralObservation:
    """An observation for each channel."""

    channels: tuple[Observation, ...]
    wavelengths: np.ndarray  # microns

    @property
    def frames(self) -> np.ndarray:
        return np.array([each.frames for each in self.channels])

    @property
    def psf(self) -> np.ndarray:
        return np.array([each.psf for each in self.channels])

    def inject(self, planets: Iterable[Planet], spectrum: np.ndarray | None = None) -> Self:
        """A copy with more planets, whose contrasts are multiplied by `spectrum`."""
        planets = tuple(planets)
        ratios = np.ones(len(self.channels)) if spectrum is None else spectrum
        channels = (
            inject(each, [replace(planet, contrast=planet.contrast * ratio) for planet in planets])
            for each, ratio in zip(self.channels, ratios, strict=True)
        )
        return replace(self, channels=tuple(channels))


def simulate_ifs(
    wavelengths: np.ndarray, angles: np.ndarray, settings: Simulation = EXTREME_AO
) -> SpectralObservation:
    """A frame for each wavelength (microns) and angle. Lambda/D is that of the first channel."""
    from exosnap.simulate.optics import Telescope

    aperture = Telescope(settings, 9).aperture
    samples = len(aperture)
    times = (settings.exposure_s + settings.overhead_s) * np.arange(len(angles))
    screens = [
        (each.rms_nm, DriftingScreen(aperture, each.lifetime_s, (settings.seed, 0, number)))
        for number, each in enumerate(settings.aberrations)
    ]
    paths_nm = [sum(rms * screen.at(time) for rms, screen in screens) for time in times]
    distant_nm = OUT_OF_PUPIL_NM * DriftingScreen(aperture, math.inf, (settings.seed, 1)).at(0).real
    rng = np.random.default_rng([settings.seed, 2])
    seeing, middle = weather(times, settings.seeing_scatter, rng), (settings.size - 1) / 2
    electrons, channels = settings.star_rate * settings.exposure_s, []
    stamp = 2 * math.ceil(6 * settings.lambda_over_d * wavelengths.max() / wavelengths[0]) + 1
    for microns in wavelengths.tolist():
        scale = settings.lambda_over_d * microns / float(wavelengths[0])
        own = replace(settings, wavelength_um=microns, lambda_over_d=scale)
        distant = _propagated(distant_nm, microns)
        errors = [own.radians(1.0) * (path + distant) for path in paths_nm]
        strehl = np.exp(-seeing * own.radians(own.turbulence_nm) ** 2)
        camera, halo = Telescope(own, own.size, samples), smooth_halo(own.size, scale)
        light = [
            share * camera.image(error, own.coronagraph) + (1 - share) * halo
            for error, share in zip(errors, strehl, strict=True)
        ]
        frames, sky = electrons * np.array(light), own.sky_rate * own.exposure_s / scale**2
        frames = rng.poisson(frames + sky) - sky if own.photon_noise else frames
        psf = electrons * strehl.mean() * Telescope(own, stamp, samples).image(errors[0])
        frames, flux = frames.astype(np.float32), strehl / strehl.mean()
        channels.append(Observation(frames, angles, psf, (middle, middle), scale, flux=flux))
    return SpectralObservation(tuple(channels), wavelengths)


def _propagated(path_nm: np.ndarray, microns: float) -> np.ndarray:
    """A small error after Fresnel propagation to the pupil: phase, and i times loss."""
    cycles = np.fft.fftfreq(len(path_nm), 1 / len(path_nm))
    turn = np.pi / 2 * microns * (cycles**2 + cycles[:, None] ** 2) / TALBOT_CYCLES**2
    return np.fft.ifft2(np.fft.fft2(path_nm) * np.exp(-1j * turn))

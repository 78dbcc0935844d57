"""Put the sky's rotation, the star, the weather, the planets and the detector together."""

from dataclasses import replace

import numpy as np

from exosnap.core.progress import Progress
from exosnap.simulate.atmosphere import weather
from exosnap.simulate.parameters import Simulation
from exosnap.simulate.planets import Observation, inject

# Separate random streams, so that a change to one setting leaves the other draws as they were.
OPTICS, WEATHER, TURBULENCE, DETECTOR = range(4)
SIDEREAL_DAY_S = 86164.0905


def simulate(settings: Simulation, progress: Progress | None = None) -> Observation:
    """Simulate registered, sky-subtracted frames, in electrons."""
    observation = inject(_starlight(settings, progress), settings.planets)
    if settings.photon_noise:
        _add_photon_noise(observation.frames, settings)
    if settings.saturation is None:
        return observation
    # A level that single precision holds exactly, so that clipped pixels compare equal to it.
    level = float(np.float32(settings.saturation * observation.psf.max()))
    return replace(observation, frames=np.minimum(observation.frames, level), saturation=level)


def _starlight(settings: Simulation, progress: Progress | None) -> Observation:
    from exosnap.simulate.optics import Star

    times, angles = schedule(settings)
    rng = np.random.default_rng([settings.seed, WEATHER])
    seeing = weather(times, settings.seeing_scatter, rng)
    transparency = weather(times, settings.transparency_scatter, rng)
    strehl = np.exp(-seeing * settings.radians(settings.turbulence_nm) ** 2)
    electrons = settings.star_rate * settings.exposure_s

    star = Star(settings, (settings.seed, OPTICS))
    rng = np.random.default_rng([settings.seed, TURBULENCE])
    frames = np.empty((len(times), settings.size, settings.size), dtype=np.float32)
    for i, time in enumerate(times):
        frames[i] = electrons * transparency[i] * star.expose(time, strehl[i], rng)
        if progress is not None:
            progress("frames", i + 1, len(times))

    middle = (settings.size - 1) / 2
    return Observation(
        frames=frames,
        angles=angles,
        psf=electrons * star.psf(times, strehl.mean()),
        center=(middle, middle),
        lambda_over_d=settings.lambda_over_d,
        times=times,
        exposure=settings.exposure_s,
        flux=transparency * strehl / strehl.mean(),
    )


def _add_photon_noise(frames: np.ndarray, settings: Simulation) -> None:
    rng = np.random.default_rng([settings.seed, DETECTOR])
    sky = settings.sky_rate * settings.exposure_s / settings.lambda_over_d**2
    for frame in frames:
        frame[:] = rng.poisson(np.maximum(frame.astype(float) + sky, 0)) - sky


def parallactic_angle(
    hour_angle_deg: np.ndarray, declination_deg: float, latitude_deg: float
) -> np.ndarray:
    """The position angle of the zenith as seen from the star, from -180 to 180 degrees."""
    hour = np.radians(hour_angle_deg)
    declination, latitude = np.radians([declination_deg, latitude_deg])
    north = np.tan(latitude) * np.cos(declination) - np.sin(declination) * np.cos(hour)
    return np.degrees(np.arctan2(np.sin(hour), north))


def schedule(settings: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """Mid-exposure times, in seconds from the start, and the frames' angles in degrees."""
    cadence = settings.exposure_s + settings.overhead_s
    times = settings.exposure_s / 2 + cadence * np.arange(settings.frame_count, dtype=float)
    if settings.rotation_deg is not None:
        return times, settings.rotation_deg * np.linspace(-0.5, 0.5, settings.frame_count)
    hour_angle = 360 * (times - times.mean()) / SIDEREAL_DAY_S
    return times, parallactic_angle(hour_angle, settings.declination_deg, settings.latitude_deg)

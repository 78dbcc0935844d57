"""The simulator against hand calculations."""

from dataclasses import replace

import numpy as np
import pytest

from exosnap.core.errors import InputError
from exosnap.simulate import Aberration, Planet, Simulation, simulate
from exosnap.simulate.aberrations import DriftingScreen
from exosnap.simulate.atmosphere import smooth_halo
from exosnap.simulate.observe import parallactic_angle, schedule

PERFECT = Simulation(
    size=41,
    frame_count=2,
    bandwidth=0,
    aberrations=(),
    jitter=0,
    turbulence_nm=0,
    transparency_scatter=0,
    photon_noise=False,
)
ELECTRONS = PERFECT.star_rate * PERFECT.exposure_s


def test_psf_has_the_width_and_the_peak_of_the_keck_pupil():
    psf = simulate(replace(PERFECT, lambda_over_d=16)).psf
    middle = len(psf) // 2
    assert psf[middle, middle] == psf.max()
    assert 2 * np.sqrt(np.sum(psf > psf.max() / 2) / np.pi) == pytest.approx(16, rel=0.05)
    # The peak is area / lambda² per steradian, and the pupil covers 72 m².
    assert psf.max() / ELECTRONS == pytest.approx(0.72 / 16**2, rel=0.02)


def test_psf_is_the_star_of_one_frame():
    observation = simulate(replace(PERFECT, size=43, turbulence_nm=200, seeing_scatter=0))
    assert observation.center == (21, 21)
    assert observation.frames[0] == pytest.approx(observation.psf, abs=1e-3 * observation.psf.max())


@pytest.mark.parametrize("error", [{"aberrations": (Aberration(200),)}, {"turbulence_nm": 200}])
def test_strehl_ratio_follows_marechal(error):
    strehl = simulate(replace(PERFECT, **error)).psf.max() / simulate(PERFECT).psf.max()
    assert strehl == pytest.approx(np.exp(-((2 * np.pi * 200 / 3776) ** 2)), abs=0.01)


def test_flux_follows_the_core():
    settings = replace(PERFECT, frame_count=8, turbulence_nm=300, transparency_scatter=0.1)
    observation = simulate(settings)
    cores = observation.frames[:, 20, 20] / observation.psf.max()
    assert np.ptp(cores) > 0.05
    assert observation.flux == pytest.approx(cores, abs=2e-3)


def test_coronagraph_takes_the_star_and_leaves_the_planet():
    planet = Planet(12, 90, 1e-4)
    observation = simulate(replace(PERFECT, coronagraph=True, rotation_deg=0, planets=(planet,)))
    contrast = observation.frames[0] / observation.psf.max()
    assert contrast[20, 8] == pytest.approx(1e-4, rel=1e-3)
    assert contrast[20, 20] < 1e-6


def test_halo_holds_all_its_light():
    assert smooth_halo(1201, 2).sum() == pytest.approx(1, abs=0.02)


def test_halo_averages_its_speckles_as_the_root_of_their_number():
    grainy = {"turbulence_nm": 200, "seeing_scatter": 0, "turbulence_lifetime_s": 0.4}
    frames = simulate(replace(PERFECT, coronagraph=True, frame_count=60, **grainy)).frames
    assert np.mean(frames.std(axis=0) / frames.mean(axis=0)) == pytest.approx(0.1, rel=0.07)


@pytest.mark.parametrize("lag", [0.3, 1.0, 2.5])
def test_wavefront_forgets_as_a_gaussian(lag):
    screen = DriftingScreen(np.ones((16, 16)), 100.0, (1,))
    pairs = np.array([[screen.at(t + 100 * k).real for k in (0, lag)] for t in 333 * np.arange(60)])
    assert pairs.std() == pytest.approx(1, abs=0.05)
    assert np.mean(pairs[:, 0] * pairs[:, 1]) == pytest.approx(np.exp(-(lag**2)), abs=0.07)


def test_pinned_speckles_live_as_long_as_the_wavefront():
    drift = (Aberration(10, lifetime_s=150),)
    frames = simulate(replace(PERFECT, frame_count=200, aberrations=drift)).frames.astype(float)
    speckles = (frames - frames.mean(axis=0)) / frames.std(axis=0)
    assert np.mean(speckles[3:] * speckles[:-3]) == pytest.approx(np.exp(-1), abs=0.08)


def test_photon_noise_of_star_and_sky():
    settings = replace(PERFECT, frame_count=4)
    clean = simulate(settings).frames
    noise = simulate(replace(settings, photon_noise=True)).frames - clean
    scaled = noise / np.sqrt(clean + 5e6 * 40 / 3.5**2)
    assert (scaled.mean(), scaled.std()) == pytest.approx((0, 1), abs=0.04)


def test_saturation_clips_the_frames_and_not_the_psf():
    observation = simulate(replace(PERFECT, saturation=0.1))
    assert observation.frames.max() == observation.saturation
    assert observation.saturation == pytest.approx(0.1 * observation.psf.max())


def test_seed_decides_the_frames():
    first, again, other = (simulate(Simulation(seed, size=21, frame_count=2)) for seed in (1, 1, 2))
    assert np.array_equal(first.frames, again.frames)
    assert not np.allclose(first.frames, other.frames)


@pytest.mark.parametrize(
    ("hour_angle", "declination", "latitude", "expected"),
    [(0, 0, 20, 0), (0, 40, 20, 180), (90, 0, 20, 70), (-90, 0, 20, -70), (30, 0, 0, 90)],
)
def test_parallactic_angle(hour_angle, declination, latitude, expected):
    assert parallactic_angle(hour_angle, declination, latitude) == pytest.approx(expected)


def test_transit_north_of_the_zenith_crosses_180_degrees_at_the_known_rate():
    times, angles = schedule(Simulation(frame_count=2, exposure_s=1, overhead_s=0))
    rate = 360 / 86164 * np.cos(np.radians(19.826)) / np.sin(np.radians(21.134 - 19.826))
    assert list(times) == [0.5, 1.5]
    assert angles == pytest.approx([-180 + rate / 2, 180 - rate / 2], abs=1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        {"frame_count": 0},
        {"size": 50.5},
        {"seed": -1},
        {"lambda_over_d": 1},
        {"exposure_s": 0},
        {"sky_rate": np.nan},
        {"declination_deg": 100},
        {"saturation": 0},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Simulation(**bad)


def test_aberration_needs_a_lifetime():
    with pytest.raises(InputError, match="lifetime_s"):
        Aberration(10, lifetime_s=0)

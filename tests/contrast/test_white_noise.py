"""No limit lies below what the pixels' own white noise allows."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import exosnap
from exosnap.contrast.criterion import Criterion
from exosnap.contrast.curve import Curve
from exosnap.contrast.injection import Injection
from exosnap.contrast.noise import Residual
from exosnap.detection.local_noise import Noise
from exosnap.detection.samples import Samples, threshold
from exosnap.preprocessing.grid import Grid
from exosnap.products.image import FinalImage, read_image, write_image
from exosnap.products.limits import Limits
from projects import calibrated, write_sequence
from scenes import SETTINGS, STAR, make_scene, noise

SIGMA, COUNT = 50.0, 24


@pytest.fixture(scope="module")
def white():
    frames = np.random.default_rng(0).normal(0, SIGMA, (COUNT, 65, 65))
    return replace(make_scene(count=COUNT, turn=170.0), frames=frames)


def by_hand(scene):
    """The error of a least-squares fit of the PSF to all the frames."""
    return SIGMA / np.sqrt(COUNT * np.sum(scene.psf**2))


def test_the_bound_is_that_of_a_fit_of_the_psf_and_a_reduction_comes_near_it(white):
    result = white.reduce("whole", high_pass=0.2)
    assert result.white_noise[6:] / by_hand(white) == pytest.approx(0.93, abs=0.08)  # errs low
    assert 0.95 < np.mean([noise(result.image, r) for r in range(10, 23)]) / by_hand(white) < 1.3


def test_the_bound_follows_flux_transmission_and_channels_but_not_what_can_be_subtracted(white):
    plain = white.reduce("whole").white_noise
    dimmed = white.given(flux=0.5, transmission=[[0, 0.5]]).reduce("whole")
    assert dimmed.white_noise == pytest.approx(4 * plain)
    pattern = np.random.default_rng(1).normal(0, 10 * SIGMA, (65, 65))
    starred = replace(white, frames=white.frames + pattern + make_scene(count=COUNT).frames)
    assert starred.reduce("whole").white_noise[8:] == pytest.approx(plain[8:], rel=0.08)
    cube = np.array([white.frames, white.frames[::-1, ::-1]])
    two = replace(white, frames=cube).given(psf=np.array([white.psf] * 2), wavelengths=[2, 2.1])
    assert two.reduce("whole").white_noise[8:] == pytest.approx(plain[8:] / 2**0.5, rel=0.08)


def test_the_bound_reaches_the_workflows_limits(white, tmp_path):
    result = white.reduce("whole")
    labels = calibrated(tmp_path, write_sequence(tmp_path / "d")[1]).data.about.labels
    write_image(tmp_path / "image.fits", FinalImage(result, "whole", labels))
    injections = [Injection(radius, 0, 1, 1, 5) for radius in range(4, 24)]
    spec = SimpleNamespace(criterion=Criterion())
    final = read_image(tmp_path / "image.fits")
    limit = Limits(
        final,
        result.image / 100,
        Noise(*np.full((2, 49, 49), [[[1e-9]], [[30]]])),
        SETTINGS["whole"],
        injections,
        spec,
    ).curve[5]
    assert limit.contrast == pytest.approx(limit.threshold * by_hand(white), rel=0.15)
    assert "white noise" in limit.note


def test_a_limit_below_the_bound_is_raised_to_it_with_a_note():
    image = Samples(np.random.default_rng(0).normal(0, 1 / STAR, (41, 41)), 4.0)
    injections = [Injection(radius, 0, 1, 0.5, 5) for radius in range(4, 20)]
    bound = np.where(np.arange(21) < 12, 1e-8, 1e-4)
    residual = Residual(image, Noise(np.full((41, 41), 1 / STAR), np.full((41, 41), 30.0)))
    limits, frees = (Curve(residual, injections, each).limits() for each in (bound, 0 * bound))
    for limit, free in zip(limits, frees, strict=True):
        raised = limit.separation_px >= 12
        assert ("white noise" in limit.note) == raised
        assert limit.contrast == pytest.approx(limit.threshold * 1e-4 if raised else free.contrast)
        classical = threshold(limit.n_samples) * 1e-4 if raised else free.contrast_classical
        assert limit.contrast_classical == pytest.approx(classical)


def test_the_bound_reaches_the_limits_of_the_python_call(white, monkeypatch):
    monkeypatch.setattr(Grid, "least_noise", lambda _: np.ones(1))
    sequence = white.given(inner_radius=10, outer_radius=16).sequence()
    table = exosnap.detection_limits(sequence, SETTINGS["whole"], reductions=2).to_pandas().dropna()
    assert len(table) > 0
    assert list(table.contrast) == pytest.approx(list(table.threshold))
    assert list(table.separation_lambda_d) == pytest.approx(list(table.separation_px / white.scale))

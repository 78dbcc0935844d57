"""The parts of the matched filter over several channels, against plain linear algebra."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from exosnap.core.memory import release
from exosnap.io.npz import read_arrays, write_arrays
from exosnap.subtraction.engines.annuli import spectral_noise
from exosnap.subtraction.engines.annuli.spectral_modes import Modes
from exosnap.subtraction.engines.annuli.spectral_weights import add_match, weigh

CHANNELS, FRAMES = 4, 6


def speckles(annuli, count):
    """Modes whose covariance is a product of one between channels and one between frames."""
    rng = np.random.default_rng(0)
    spectral, temporal = np.tri(CHANNELS), np.eye(FRAMES) + 5
    white = rng.normal(size=(annuli * count, CHANNELS, FRAMES, 2)) @ [1, 1j]
    values = (spectral @ white @ temporal).astype(np.complex64)
    modes = Modes(
        np.split(values, annuli), np.zeros((annuli, CHANNELS)), np.ones(annuli), np.eye(FRAMES)
    )
    return modes, 2 * np.kron(spectral @ spectral.T, temporal.T @ temporal)


@pytest.mark.parametrize("count", [400, 800], ids=["few samples", "plenty"])
def test_weights_are_the_inverse_of_the_true_covariance(count):
    modes, covariance = speckles(3, count)
    moments, radii = partial(spectral_noise.spectral_moments, modes), 20 + np.arange(3) / 3
    target, use = np.ones(FRAMES, dtype=bool), ("adi", "sdi")
    noise = spectral_noise.learn(modes, radii, range(3), moments, target, use)
    sky = np.exp(1j * np.outer(np.arange(1, count + 1), np.linspace(0, 0.2, FRAMES)))
    found = weigh(modes, noise, sky, 0.0, mirror=False)

    inverse = np.linalg.inv(covariance).reshape(CHANNELS, FRAMES, CHANNELS, FRAMES)
    flux = np.einsum("mt,ctdu,mdu->cm", sky.conj(), inverse, modes[1], optimize=True)
    precision = np.einsum("mt,ctdu,mu->cdm", sky.conj(), inverse, sky, optimize=True).real
    assert np.linalg.norm(found.flux[1] - flux) < 0.15 * np.linalg.norm(flux)
    assert np.linalg.norm(found.precision - precision) < 0.1 * np.linalg.norm(precision)


def test_a_match_adds_up_the_annuli_and_channels_that_a_planet_lights():
    rng, channels = np.random.default_rng(1), np.array([0, 2, 3])
    lit, shapes = np.array([[0, 1, 2, -1], [-1, -1, 3, 4]]), rng.normal(size=(5, 7))
    flux, precision = rng.normal(size=(2, 3, 6, 2)) @ [1, 1j], rng.normal(size=(3, 3, 6))
    matched, information = np.zeros((4, 7), dtype=complex), np.zeros((4, 4))
    add_match(shapes, lit, channels, flux, precision, matched, information)

    light = (shapes[lit] * (lit >= 0)[..., None])[:, channels, :6]
    np.testing.assert_allclose(matched[channels, :6], (light * flux).sum(axis=0))
    truth = 2 * np.einsum("kcm,cdm,kdm->cd", light, precision, light)
    np.testing.assert_allclose(information[np.ix_(channels, channels)], truth)
    assert not information[1].any()


def test_groups_widen_outwards_but_not_where_a_channel_ends():
    modes, radii = speckles(120, 20)[0], np.arange(1, 121) / 3
    lost = modes.lost.copy()
    lost[100:, -1] = np.linspace(0.05, 1, 20)
    groups = spectral_noise.groups(replace(modes, lost=lost), radii)
    assert [k for group in groups for k in group] == list(range(120))
    assert {len(group) for group in groups if group.start < 36} == {3}
    assert max(map(len, groups)) > 6
    assert all(len(group) <= 3 for group in groups if group.stop > 100)


def test_releasing_a_mapped_array_loses_no_value_and_no_change(tmp_path):
    write_arrays(tmp_path / "big.npz", {"fixed": np.ones(2**18), "changed": np.ones(2**18)})
    arrays = read_arrays(tmp_path / "big.npz")
    arrays["fixed"].flags.writeable, arrays["changed"][5] = False, 2
    for each in arrays.values():
        release(each)
    assert [each.sum() - 2**18 for each in arrays.values()] == [0, 1]

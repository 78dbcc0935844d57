"""Small sequences with known planets, made by formulas that share nothing with the product."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from astropy.io import fits
from scipy import ndimage, special

import exosnap

SCALE = 3.6  # lambda/D, in pixels
STAR = 1e6  # its peak, in counts

#: Settings that suit the scenes, so that most tests need no tuning.
FILTER = {"high_pass": 0.85, "low_pass": 0.3}
SETTINGS = {
    "loci": exosnap.Settings(method="loci", n_refs=14, rejection=0.5, alpha=0.03, **FILTER),
    "tloci": exosnap.Settings(method="tloci", n_refs=14, contamination=0.3, alpha=0.03, **FILTER),
    "hybrid": exosnap.Settings(method="hybrid", n_refs=8, eigenimages=5, alpha=0.03, **FILTER),
    "single": exosnap.Settings(method="single", n_refs=14, alpha=0.03, **FILTER),
    "multi": exosnap.Settings(method="multi", n_refs=14, batch_size=4, alpha=0.03, **FILTER),
    "whole": exosnap.Settings(method="whole", alpha=0.03, **FILTER),
    "pca": exosnap.Settings(
        method="pca", annular=True, n_refs=14, rejection=0.5, n_modes=4, **FILTER
    ),
}
METHODS = list(SETTINGS)


def airy(dx, dy, scale=SCALE):
    phase = np.maximum(np.pi * np.hypot(dx, dy) / scale, 1e-9)
    return (2 * special.j1(phase) / phase) ** 2


def sky_offset(separation, pa_deg):
    """The (x, y) of a planet in an image with North up and East left."""
    return -separation * np.sin(np.radians(pa_deg)), separation * np.cos(np.radians(pa_deg))


@dataclass(frozen=True)
class Scene:
    frames: np.ndarray
    angles: np.ndarray
    center: tuple
    scale: float = SCALE
    keywords: dict = field(default_factory=lambda: {"outer_radius": 24})
    _images: dict = field(default_factory=dict, init=False, repr=False)

    @property
    def psf(self):
        y, x = np.mgrid[-20:21, -20:21]
        return STAR * airy(x, y, self.scale)

    def with_planet(self, separation, pa_deg, contrast, smear_deg=0.0, shape=None):
        """`contrast` may differ from frame to frame. `shape` replaces the Airy pattern."""
        shape = shape or (lambda dx, dy: airy(dx, dy, self.scale))
        y, x = np.indices(self.frames.shape[1:])
        frames = self.frames.copy()
        instants = (np.arange(9) - 4) / 9 * smear_deg if smear_deg else [0.0]
        brightness = np.broadcast_to(contrast, len(frames))
        for frame, angle, flux in zip(frames, self.angles, brightness, strict=True):
            for instant in instants:
                # Turning the frame counter-clockwise by its angle raises every position angle.
                dx, dy = sky_offset(separation, pa_deg - angle - instant)
                light = shape(x - self.center[0] - dx, y - self.center[1] - dy)
                frame += flux * STAR * light / len(instants)
        return replace(self, frames=frames)

    def given(self, **keywords):
        return replace(self, keywords=self.keywords | keywords)

    def near(self, separation, half_width=3):
        """Only an annulus of the field, which is quicker to reduce."""
        inner, outer = separation - half_width, separation + half_width
        return self.given(inner_radius=inner, outer_radius=int(np.ceil(outer)))

    def sequence(self):
        keywords = {"psf": self.psf, "center": self.center, "lambda_over_d": self.scale}
        return exosnap.Sequence(self.frames, self.angles, **keywords | self.keywords)

    def reduce(self, method, **changes):
        return exosnap.reduce(self.sequence(), exosnap.Settings(**dict(SETTINGS[method]) | changes))

    def image(self, method, **changes):
        """The reduced image, made once for all the tests that share this scene."""
        if (key := repr((method, changes))) not in self._images:
            self._images[key] = self.reduce(method, **changes).image
            self._images[key].flags.writeable = False
        return self._images[key]


@lru_cache(6)
def _speckles(spots, shape, center, scale):
    y, x = np.indices(shape)
    dx, dy = x - center[0], y - center[1]
    return np.array([airy(dx - u, dy - v, scale) / (4 + (u * u + v * v) / 50) for u, v in spots])


def make_scene(seed=0, count=24, turn=70.0, shape=(65, 65), center=(32.0, 32.0), scale=SCALE):
    """A star with static and drifting speckles. It hides planets of contrast below about 1e-5."""
    rng = np.random.default_rng(seed)
    y, x = np.indices(shape)
    dx, dy = x - center[0], y - center[1]
    spots = tuple(zip(*rng.uniform(-32, 32, (2, 300)), strict=True))
    blobs = _speckles(spots, shape, center, scale)
    drift = ndimage.gaussian_filter1d(rng.standard_normal((count, 300)), count / 4, axis=0)
    heights = 4e-3 * (rng.exponential(size=300) + 0.1 * drift)
    frames = STAR * (0.1 * airy(dx, dy, scale) + np.tensordot(heights, blobs, 1))
    frames += 8 * rng.standard_normal(frames.shape)
    return Scene(frames, np.linspace(-0.4, 0.6, count) * turn, center, scale)


def read(image, separation, pa_deg):
    """The value at a place in a star-centred, North-up image."""
    dx, dy = sky_offset(separation, np.asarray(pa_deg, dtype=float))
    places = np.array([np.atleast_1d(dy), np.atleast_1d(dx)]) + len(image) // 2
    values = ndimage.map_coordinates(np.nan_to_num(image), places, order=5)
    return values if np.ndim(pa_deg) else values[0]


def noise(image, separation):
    return read(image, separation, np.arange(0, 360, 3)).std()


def peak_near(image, x, y):
    """The (x, y, value) of the maximum within 1.5 px of an array position."""
    dy, dx = np.mgrid[-1.5:1.5:301j, -1.5:1.5:301j]
    values = ndimage.map_coordinates(np.nan_to_num(image), [y + dy, x + dx], order=5)
    best = np.unravel_index(values.argmax(), values.shape)
    return x + dx[best], y + dy[best], values[best]


def beta_pic(data, frames=np.s_[::2], half=30):
    """Real frames, cut round the star; and their PSF, as a `shape` for `Scene.with_planet`."""
    cube, angles, psf = (
        fits.getdata(data / "naco_betapic" / f"{name}.fits").astype(float)
        for name in ("cube", "angles", "psf")
    )
    y, x = np.mgrid[-19:20, -19:20]
    psf *= 764939.6 / psf[np.hypot(x, y) <= 2.4].sum()
    cut = cube[frames, 51 - half : 52 + half, 51 - half : 52 + half]
    scene = Scene(cut, angles.ravel()[frames] - 104.84, (half, half), 3.52, {"psf": psf})
    return scene, lambda dx, dy: ndimage.map_coordinates(psf, [dy + 19, dx + 19]) / STAR

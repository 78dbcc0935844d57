"""Frames of reference stars, made comparable with the target's."""

import numpy as np

#: Of a larger library, the frames that are most like the target's are kept.
MAX_REFERENCES = 300
_SAMPLES = 4000  # pixels on which they are compared


def ranked(references: np.ndarray, typical: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Indices of the references, by falling correlation of their speckles with a typical frame's.

    `radius` is each pixel's, and infinite outside the field. Every radius counts alike.
    """
    pixels = np.flatnonzero(np.isfinite(typical + radius))
    pixels = pixels[np.argsort(radius.flat[pixels], kind="stable")[:_SAMPLES]]
    rings = np.unique(np.rint(radius.flat[pixels]), return_inverse=True)[1]
    counts = np.bincount(rings)

    def speckles(frame: np.ndarray) -> np.ndarray:
        values = frame.flat[pixels].astype(float)
        known = np.isfinite(values)
        values[~known] = 0
        means = np.bincount(rings, values) / np.maximum(np.bincount(rings, known), 1)
        values = (values - means[rings]) * known
        return values / (np.sqrt(np.bincount(rings, values**2) / counts)[rings] + 1e-30)

    standard = speckles(typical)
    return np.argsort([-(speckles(frame) @ standard) for frame in references], kind="stable")


def match_flux(references: np.ndarray, typical: np.ndarray, field: np.ndarray) -> None:
    """Scale each reference, in place, to the brightness of a typical frame."""
    for frame in references:
        both = field & np.isfinite(frame + typical)
        spread = frame[both].std() if both.any() else 0.0
        if spread > 0:
            frame *= typical[both].std() / spread


def fill(references: np.ndarray) -> np.ndarray:
    """Fill holes in place from the other references. Return the (y, x) mask of what all lack.

    A reference holds no planet, so one that is filled in is poorer, and no more.
    """
    missing = np.isnan(references)
    lacking = np.asarray(missing.all(axis=0))
    some = missing.any(axis=0) & ~lacking
    series = references[:, some]
    if series.size:
        references[:, some] = np.where(np.isnan(series), np.nanmedian(series, axis=0), series)
    return lacking

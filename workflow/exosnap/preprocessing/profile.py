"""Removal of the star's radial profile."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu


def remove_profile(
    frames: np.ndarray, radius: np.ndarray, use: np.ndarray, lambda_over_d: float
) -> None:
    """Subtract from each frame, in place, the cubic spline in radius that fits it best.

    `use` marks the pixels to fit and change. Knots are half of lambda/D (px) apart.
    A least-squares fit is linear in the data, so the forward model can follow it exactly.
    """
    radii, spacing = radius[use], max(1.0, lambda_over_d / 2)
    knots = radii.min() + spacing * np.arange(-3, np.ptp(radii) // spacing + 5)
    basis = BSpline.design_matrix(radii, knots, 3)
    transposed = basis.T.tocsr()
    solve = splu((transposed @ basis + 1e-9 * sparse.eye_array(basis.shape[1])).tocsc()).solve
    flat, pixels = frames.reshape(len(frames), -1), np.flatnonzero(use)
    for block in np.array_split(flat, min(len(flat), 1 + flat.size // 2**18)):
        values = block.T[pixels].astype(float)
        block.T[pixels] = values - basis @ solve(transposed @ values)

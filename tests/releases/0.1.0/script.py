"""A user's script for release 0.1.0. Never change it: it must keep working as it is."""

import json

import numpy as np
from astropy.io import fits

import exosnap

frames = np.concatenate([fits.getdata(f"data/n{number}.fits") for number in (9, 10)])
angles = np.loadtxt("data/angles.txt") + 30
sequence = exosnap.Sequence(
    frames,
    angles,
    fits.getdata("data/psf.fits"),
    center=(20, 20),
    lambda_over_d=3.6,
    inner_radius=4,
    outer_radius=19,
    flag_hot_pixels=True,
)
settings = exosnap.tune(sequence, method="whole", workers=1, high_pass=1.0)
result = exosnap.reduce(sequence, settings, workers=1)
loci = exosnap.Settings(
    method="loci", n_refs=8, rejection=0.5, alpha=0.03, high_pass=1.0, low_pass=0.3
)
best = exosnap.find_candidates(sequence)[0]
fitted = exosnap.fit_companion(sequence, separation=14, pa_deg=125, settings=settings)
limits = exosnap.detection_limits(sequence, settings, reductions=2, completeness=0.9)
try:
    exosnap.tune(sequence, "no such method")
except exosnap.InputError:
    refused = True

numbers = {
    "center": list(result.center),
    "fwhm": result.fwhm,
    "peak": float(np.nanmax(result.image)),
    "loci_peak": float(np.nanmax(exosnap.reduce(sequence, loci).image)),
    "channel_peak": float(np.nanmax(exosnap.channel_contrasts(sequence))),
    "snr": float(np.nanmax(exosnap.snr_map(sequence, settings))),
    "candidate": [best.separation, best.pa_deg, best.contrast],
    "fitted": [fitted.separation, fitted.pa_deg, fitted.contrast],
    "limit": [limits[3].separation_px, limits[3].contrast, limits[3].contrast_chosen],
    "flags": [result.calibrated, refused, issubclass(exosnap.ReductionWarning, UserWarning)],
}
print(json.dumps(numbers))

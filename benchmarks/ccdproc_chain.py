"""The plain script that an observer would write with ccdproc and SciPy, as a peer for calibration.

python benchmarks/ccdproc_chain.py FOLDER OUTPUT CORES

Its masters are plain means, and L.A.Cosmic has exosnap's thresholds and two passes. It leaves out
what else exosnap does: linearity, bad pixels, the sky's fit, frame selection, the PSF and records.
"""

import timing  # noqa: F401  # isort: skip

import multiprocessing
import sys
from pathlib import Path

import ccdproc
import numpy as np
from astropy.io import fits
from scipy import ndimage

GAIN = 4.0  # electrons a count
BOX = 32  # px round the brightest pixel, in which the star's centroid is taken
MASTERS = {}  # which the workers inherit


def read(path):
    """The counts of one coadd, less the dark and over the flat once those are made."""
    counts, header = fits.getdata(path, header=True)
    frame = ccdproc.CCDData(counts.astype(np.float32) / header["COADDS"], unit="adu")
    if "dark" in MASTERS:
        frame = ccdproc.subtract_bias(frame, MASTERS["dark"], add_keyword=False)
    if "flat" in MASTERS:
        frame = ccdproc.flat_correct(frame, MASTERS["flat"], add_keyword=False)
    return frame


def registered(path):
    frame = ccdproc.cosmicray_lacosmic(read(path).data, sigclip=8, objlim=8, niter=2, gain=GAIN)[0]
    frame = (frame / GAIN - MASTERS["sky"].data).astype(np.float32)
    peak = np.unravel_index(ndimage.uniform_filter(frame, 9).argmax(), frame.shape)
    corner = np.maximum(np.subtract(peak, BOX), 0)
    box = frame[corner[0] :, corner[1] :][: 2 * BOX + 1, : 2 * BOX + 1]
    star = corner + ndimage.center_of_mass(np.maximum(box - box.max() / 10, 0))
    return ndimage.shift(frame, np.array(frame.shape) // 2 - star)


def main(folder, output, cores):
    headers = {path: fits.getheader(path) for path in sorted(folder.glob("*.fits"))}
    size = max(header["NAXIS1"] for header in headers.values())

    def files(kind):
        return [p for p, h in headers.items() if (h["OBJECT"], h["NAXIS1"]) == (kind, size)]

    for kind in ("dark", "flat", "sky"):
        mean = ccdproc.Combiner(map(read, files(kind)), dtype=np.float32).average_combine()
        MASTERS[kind] = ccdproc.CCDData(np.asarray(mean.data), unit="adu")
    with multiprocessing.get_context("fork").Pool(cores) as pool:
        fits.writeto(output, np.array(pool.map(registered, files("obj"), 1)), overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))

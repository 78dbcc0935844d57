"""Which calibration frames suit which others."""

import math

from exosnap.instruments.facts import Facts


def same_band(one: Facts, other: Facts) -> bool:
    """A file that names no filter suits any."""
    return one.optics.band == other.optics.band or not (one.optics.band and other.optics.band)


def covers(calibration: Facts, frame: Facts) -> bool:
    """Whether it is at least as large. A smaller frame is taken to be a centred subarray."""
    return all(a >= b for a, b in zip(calibration.layout.size, frame.layout.size, strict=True))


def dark_suits(dark: Facts, frame: Facts) -> bool:
    """The number of coadds may differ. A file that gives no exposure suits any."""
    if dark.detector.dark_type == "background" and not same_band(dark, frame):
        return False
    mine, theirs = dark.detector.integration_s, frame.detector.integration_s
    if mine is None or theirs is None:
        return covers(dark, frame)
    alike = math.isclose(mine, theirs, rel_tol=0.01)
    return alike and dark.detector.readout == frame.detector.readout and covers(dark, frame)


def readout(facts: Facts) -> str:
    """In words, the exposure, the readout and the size."""
    seconds, (ny, nx) = facts.detector.integration_s, facts.layout.size
    words = (f"{seconds:.3g}s" if seconds else "", facts.detector.readout, f"{nx}x{ny}")
    return " ".join(filter(None, words))


def dark_name(dark: Facts) -> str:
    """Darks of the same name make one master."""
    kind = dark.detector.dark_type
    return f"{readout(dark)} {kind} {dark.optics.band}".strip() if kind else readout(dark)

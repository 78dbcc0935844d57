"""`single`: direct SNR optimization of one target frame at a time."""

from exosnap.subtraction.families import RegionMethod


class Single(RegionMethod):
    name = "single"
    description = r"single-target direct SNR optimization \citep{thompson2021}"
    settings = (*RegionMethod.settings, "throughput_floor")

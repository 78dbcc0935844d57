"""What is known after an update."""

from dataclasses import dataclass, field

import numpy as np

from exosnap.detection.candidates import Candidate
from exosnap.products.image import FinalImage


@dataclass(frozen=True)
class Look:
    """Until a search is possible, the image shows the star."""

    title: str = ""
    waiting: str = ""  # why there was no search
    notes: tuple[str, ...] = ()
    final: FinalImage | None = None
    significance: np.ndarray | None = None  # in sigma
    candidates: list[Candidate] = field(default_factory=list)
    frames: int = 0
    rotation_deg: float = 0.0
    has_scale: bool = True  # whether the pixel scale is known
    has_north: bool = True  # whether North is known to be up

    @property
    def calibrated(self) -> bool:
        return self.final is not None and self.final.result.calibrated

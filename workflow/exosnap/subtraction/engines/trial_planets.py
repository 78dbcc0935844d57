"""What the planets have in common that engines inject to measure their throughput."""

import numpy as np

SNR = 5.0  # in the stack
#: Steps of this many radians fill a circle evenly, however many of them there are.
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

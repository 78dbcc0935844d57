"""What a reduction is given and returns: the sequence, its PSF, its settings and its result."""

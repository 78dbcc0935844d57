"""Reductions of narrow annuli as Fourier series, in which a rotation is a shift of phase."""

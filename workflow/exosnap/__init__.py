"""Find faint planets beside bright stars by direct SNR optimization."""

__version__ = "0.1.0"

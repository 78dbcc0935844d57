"""Finding point sources, and measuring them through the forward model."""

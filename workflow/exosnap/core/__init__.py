"""Errors, threads, statistics and the geometry of images. Nothing here knows of planets."""

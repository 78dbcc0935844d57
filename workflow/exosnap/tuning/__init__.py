"""Choosing settings on a reduction that holds no planet."""

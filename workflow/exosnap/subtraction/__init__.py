"""Subtracting the star: the methods, the engines that they run on, and the final image."""

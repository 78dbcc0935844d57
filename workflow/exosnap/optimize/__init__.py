"""From a grid to North-up images, one for each batch of target frames."""

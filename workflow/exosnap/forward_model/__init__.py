"""What a point source adds to each frame."""

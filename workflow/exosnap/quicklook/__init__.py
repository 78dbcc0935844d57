"""`exosnap quicklook`: an image and candidates from the frames that have come so far."""

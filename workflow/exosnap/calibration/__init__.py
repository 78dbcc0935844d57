"""One file at a time: from the detector's counts to clean cutouts round the star."""

"""One file at a time: from the detector's counts to clean windows round the star."""

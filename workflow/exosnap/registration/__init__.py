"""All of a sequence's calibrated files: measure, choose, resample once, and bin."""

"""The pages that a person reads: one for each sequence, and one for the survey."""

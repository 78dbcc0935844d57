"""What a person reads: the figures, a page for each sequence, and one for the survey."""

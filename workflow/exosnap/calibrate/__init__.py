"""From the user's files to a sequence: checks, bad pixels, and a window round the star."""

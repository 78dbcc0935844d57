"""From a sequence to its grid: frames that are cleaned, masked and rescaled; and their filters."""

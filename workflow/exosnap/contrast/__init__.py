"""Detection limits, checked by injecting planets into the very same reduction."""

"""The files under results/. Each is written atomically, and carries a format version."""

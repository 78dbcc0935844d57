"""The workflow's side of the library: what the rules ask for, and what their jobs do."""

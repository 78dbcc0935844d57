"""`whole` for sequences of several channels. docs/methods.md has the derivation."""

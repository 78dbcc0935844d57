"""The configuration: the keys that users write, and the plain values that jobs receive."""

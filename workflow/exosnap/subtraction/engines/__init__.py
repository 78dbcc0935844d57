"""The numerics that several methods share. `base.Engine` is what each offers."""

"""The release. It labels products, and is no part of the code that they depend on."""

__version__ = "0.2.0"

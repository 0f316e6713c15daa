"""The version of linklab."""

__version__ = "0.3.0"

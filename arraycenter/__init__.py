"""What every other package builds on. Imports none of them."""

__version__ = "0.2.0"

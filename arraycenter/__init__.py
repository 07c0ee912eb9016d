"""What every other package builds on. Imports none of them."""

from arraycenter import moved

__version__ = "0.2.0"

moved.Finder(moved.read()).install()

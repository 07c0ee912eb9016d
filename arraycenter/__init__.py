"""What every other package builds on. Imports none of them."""

from arraycenter import moved

__version__ = "0.3.0.dev0"

moved.Finder(moved.read()).install()

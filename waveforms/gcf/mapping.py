"""The rules for GCF streams are code rules. These are the names that earlier programs use."""

from waveforms.mapping.applying import after_change, remap
from waveforms.mapping.rules import remove, save, verify

__all__ = ["after_change", "remap", "remove", "save", "verify"]

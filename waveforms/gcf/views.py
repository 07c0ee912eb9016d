"""GCF streams are on the page of code rules. These are the names that earlier programs use."""

from waveforms.mapping.views import edit, page

__all__ = ["edit", "page"]

"""The formats of status. To add one, write its module and name it here.

A module has a `TITLE`, `recognises(content)` and `read(content, options)`, which hands its messages
to `monitoring.formats.messages.add`. The first that recognises a file reads it.
"""

from importlib import import_module

from arraycenter.intake.kinds import Format

MODULES = (
    "monitoring.status.miniseed",
    "monitoring.formats.rt130",
    "monitoring.status.gcf",
    "monitoring.formats.q330",
    "monitoring.formats.messages",
    "monitoring.formats.rt130_log",
    "monitoring.formats.guralp",
    "monitoring.health_reports.reading",
)
FORMATS = tuple(Format(m.recognises, m.read, m.TITLE) for m in map(import_module, MODULES))

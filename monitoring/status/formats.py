"""The formats of status. To add one, write its module, and import and list it here."""

from typing import Protocol

from arraycenter.intake.kinds import Format
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import guralp, messages, q330, rt130, rt130_log
from monitoring.health_reports import conversion as health_reports
from monitoring.status import campbell, gcf, miniseed


class Reader(Protocol):
    """What a format's module has. `read` hands its messages to `messages.add`."""

    TITLE: str

    def recognises(self, content: bytes, /) -> bool: ...

    def read(self, content: bytes, options: Options, /) -> Table: ...


# The first that recognises a file reads it.
READERS: tuple[Reader, ...] = (
    miniseed,
    campbell,
    rt130,
    gcf,
    q330,
    messages,
    rt130_log,
    guralp,
    health_reports,
)
FORMATS = tuple(
    Format(reader.recognises, reader.read, reader.TITLE, loose=True) for reader in READERS
)

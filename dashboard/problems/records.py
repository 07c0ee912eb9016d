"""The one shape in which alarms, interruptions, gaps, defects and the rest join a problem."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

CRITICAL, WARNING = "critical", "warning"
# The topic of every record of missing data, and that of a battery which is running down.
OUTAGE, POWER = "outage", "power"


class Kind(StrEnum):
    """What a record is. Of a problem's records, the first kind in this order names it."""

    INCIDENT = "incident"
    SILENCE = "silence"
    LATE_DATA = "late data"
    INTERRUPTION = "interruption"
    GAP = "gap"
    DEFECT = "defect"
    ALARM = "alarm"
    FINDING = "finding"
    # Something that holds for as long as a query finds it, such as an overdue visit.
    CHORE = "chore"


# The kinds that are rows of `monitoring.models.Alarm`.
ALARM_KINDS = (Kind.SILENCE, Kind.LATE_DATA, Kind.ALARM)
CHANNEL_KINDS = (Kind.DEFECT, Kind.FINDING)


class Lack(StrEnum):
    """What only a person can give a record."""

    CAUSE = "cause"
    DECISION = "decision"


class Order(NamedTuple):
    """The work order that is mending a record's fault."""

    pk: int
    opened: datetime
    assignee: str
    finished: bool


@dataclass(slots=True)
class Record:
    """One piece of trouble. The fields up to `gone` are kept in a `ProblemRecord`."""

    key: str
    kind: str
    # The id of its row. A gap has that of its station's alarm for unexplained gaps.
    number: int
    # Records of one topic are the same trouble: `OUTAGE`, a family of metrics, or a quantity.
    topic: str
    text: str
    start: datetime
    end: datetime | None = None
    station: str = ""
    # The full codes, with spaces between. Empty for the whole station, or a whole system.
    channels: str = ""
    system: str = ""
    severity: str = WARNING
    # All the station's data was missing.
    whole: bool = False
    lacks: str = ""
    # The page that deals with a chore.
    url: str = ""
    # It can no longer be found: it was explained, dismissed, withdrawn or done.
    gone: bool = False

    # What its problem is called, if this record names it.
    title: str = ""
    # The cause that a person has logged.
    cause: str = ""
    # Records that share this are one problem, even at different stations.
    shared: str = ""
    # The link that is to blame if all its other stations lose their data at the same time.
    link: str = ""
    # It joins a problem, but neither opens one nor keeps one open.
    passive: bool = False
    # It has no time of its own, so it starts when it is first found.
    undated: bool = False
    # It is an alarm or an incident that is escalated until someone acknowledges it.
    rings: bool = False
    acknowledged: datetime | None = None
    acknowledged_by: str = ""
    order: Order | None = None

    @property
    def sensor(self) -> str:
        """A channel's code less its last letter, which is all that its components differ in."""
        return self.channels[:-1]

    @property
    def is_comparison(self) -> bool:
        """Whether it comes from comparing the sensors at one site with each other."""
        return self.topic.startswith("relative_")

    @property
    def keeps_open(self) -> bool:
        """Whether its problem is open. A gap's data is still missing after the gap has ended."""
        if self.gone or self.passive:
            return False
        return self.end is None or self.kind == Kind.GAP


STORED_FIELDS = (
    *("key", "kind", "number", "topic", "text", "start", "end", "station", "channels", "system"),
    *("severity", "whole", "lacks", "url", "gone"),
)

"""Which records have one cause. The groups depend on the records alone, and not on their order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from dashboard.problems.records import (
    ALARM_KINDS,
    CHANNEL_KINDS,
    CRITICAL,
    OUTAGE,
    POWER,
    Kind,
    Record,
)
from monitoring.defect_faults import fault_key

# Trouble that comes back within this time has not gone away.
RELAPSE = timedelta(hours=1)
# The stations behind a link go, and come back, within this time of each other.
TOGETHER = timedelta(minutes=15)
# Checks run daily, so two that find one fault may start this far apart.
SAME_ONSET = timedelta(days=2)
# A warning for a low battery that is older than this does not account for a silence.
BATTERY_WARNING_LIFE = timedelta(days=3)

Pair = tuple[Record, Record]


def group(
    records: Sequence[Record], link_sizes: Mapping[str, int], now: datetime
) -> list[list[Record]]:
    """Return the records in groups of one cause, each with its earliest record first.

    `link_sizes` gives the number of stations whose data is watched behind each link.
    """
    ordered = sorted(records, key=lambda record: (record.start, record.key))
    groups = _Groups(ordered)
    groups.join(_shared_pairs(ordered))
    groups.join(_link_pairs(ordered, link_sizes, now))
    groups.join(_neighbour_pairs(ordered, now))
    groups.join(_battery_pairs(groups.lists(), now))
    return groups.lists()


class _Groups:
    """Disjoint sets of records."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        self.parents = {record.key: record.key for record in records}

    def root(self, key: str) -> str:
        while self.parents[key] != key:
            self.parents[key] = self.parents[self.parents[key]]
            key = self.parents[key]
        return key

    def join(self, pairs: Iterable[Pair]) -> None:
        for one, other in pairs:
            self.parents[self.root(other.key)] = self.root(one.key)

    def lists(self) -> list[list[Record]]:
        by_root = defaultdict(list)
        for record in self.records:
            by_root[self.root(record.key)].append(record)
        return list(by_root.values())


def _shared_pairs(records: Sequence[Record]) -> Iterator[Pair]:
    first: dict[str, Record] = {}
    for record in records:
        if record.shared:
            yield first.setdefault(record.shared, record), record


def _link_pairs(
    records: Sequence[Record], link_sizes: Mapping[str, int], now: datetime
) -> Iterator[Pair]:
    """Yield the outages that took all the stations behind a link at once."""
    by_link = defaultdict(list)
    for record in records:
        if record.link and record.whole:
            by_link[record.link].append(record)
    for link, outages in by_link.items():
        for wave in _waves(outages):
            onset = wave[0].start
            dead = [old for old in outages if old.start < onset < (old.end or now)]
            stations = {record.station for record in [*wave, *dead]}
            if len(stations) < link_sizes.get(link, 0):
                continue
            # A station that stays away after the others are back has trouble of its own.
            back = min(record.end or now for record in wave)
            alike = [record for record in wave if (record.end or now) <= back + TOGETHER]
            yield from ((alike[0], record) for record in alike[1:])


def _waves(records: Sequence[Record]) -> list[list[Record]]:
    """Split ordered records into runs that began together."""
    waves: list[list[Record]] = []
    for record in records:
        if waves and record.start - waves[-1][0].start <= TOGETHER:
            waves[-1].append(record)
        else:
            waves.append([record])
    return waves


def _neighbour_pairs(records: Sequence[Record], now: datetime) -> Iterator[Pair]:
    """Yield the pairs of one cause among each station's records, and among the incidents."""
    recent: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        earlier = recent[record.station]
        earlier[:] = [old for old in earlier if record.start <= (old.end or now) + RELAPSE]
        yield from ((old, record) for old in earlier if _have_one_cause(old, record, now))
        earlier.append(record)


def _have_one_cause(first: Record, second: Record, now: datetime) -> bool:
    """Judge two records of one station. The second began no more than `RELAPSE` after the first."""
    if first.topic == second.topic == OUTAGE:
        return _are_one_outage(first, second, now)
    if first.kind in CHANNEL_KINDS and second.kind in CHANNEL_KINDS:
        return _are_one_fault(first, second)
    if first.kind in CHANNEL_KINDS or second.kind in CHANNEL_KINDS:
        # The status of a clock and the checks of its time tell of the same clock.
        return is_of_the_clock(first.topic) and is_of_the_clock(second.topic)
    return first.topic == second.topic


def _are_one_outage(first: Record, second: Record, now: datetime) -> bool:
    if first.kind == second.kind and first.kind in ALARM_KINDS:
        # A station that drops out by itself just after its link's outage is not part of that.
        return not (first.shared or second.shared)
    if second.start > (first.end or now):
        return False
    if first.whole:
        # An entry for a part of the station has a cause of its own, unless they began together.
        is_symptom = second.whole or second.kind != Kind.INTERRUPTION
        return is_symptom or second.start - first.start <= TOGETHER
    if _is_logged_as(first, second) or _is_logged_as(second, first):
        return True
    # A channel that died long ago says nothing of what stops today.
    return second.start - first.start <= (TOGETHER if second.whole else RELAPSE)


def _is_logged_as(alarm: Record, entry: Record) -> bool:
    """Return whether an entry of the log is for a channel that an alarm for late data names."""
    if alarm.kind != Kind.LATE_DATA or alarm.whole or entry.kind != Kind.INTERRUPTION:
        return False
    name = entry.channels.split(".", 2)[-1].lstrip(".")
    return name in alarm.text.replace(",", " ").split()


def _are_one_fault(first: Record, second: Record) -> bool:
    began_together = second.start - first.start <= SAME_ONSET
    if is_of_the_clock(first.topic) or is_of_the_clock(second.topic):
        # All the channels of a station are stamped by one clock.
        return is_of_the_clock(first.topic) and is_of_the_clock(second.topic)
    if fault_key(first.channels, first.topic) == fault_key(second.channels, second.topic):
        # One check may find in a day what another waits weeks for an earthquake to show.
        return True
    if first.channels == second.channels:
        return began_together
    if first.topic != second.topic or not began_together:
        return False
    # Two sensors that disagree both fail the check, until it is known which is at fault.
    is_disagreement = first.is_comparison and Kind.FINDING in (first.kind, second.kind)
    return first.sensor == second.sensor or is_disagreement


def is_of_the_clock(quantity: str) -> bool:
    return quantity in ("timing", "time_flags") or "clock" in quantity


def _battery_pairs(groups: list[list[Record]], now: datetime) -> Iterator[Pair]:
    """Yield each alarm for a low battery with the outage of that station alone that it led to."""
    alarms = defaultdict(list)
    outages = []
    for records in groups:
        is_alone = len({record.station for record in records}) == 1
        for record in records:
            if record.topic == POWER and record.kind == Kind.ALARM:
                alarms[record.station].append(record)
            elif record.whole and is_alone:
                outages.append(record)
    for outage in outages:
        for alarm in alarms[outage.station]:
            was_open = alarm.start <= outage.start <= (alarm.end or now)
            is_fresh = outage.start - alarm.start <= BATTERY_WARNING_LIFE
            if was_open and (is_fresh or alarm.severity == CRITICAL):
                yield alarm, outage

"""Channels that the inventory lists and no waveform has named, until an operator decides."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.locks import Lock, acquire_lock
from stations import editing, epoch_dates
from stations.models import Channel, Epoch, Expectation, Reporting, Station
from waveforms import expected_epochs, network_logs, spans
from waveforms.models import Archive, Segment, Stream
from waveforms.spans import FOREVER

DECISIONS = (Expectation.EXPECTED, Expectation.NOT_RECORDED)


class Undecided(NamedTuple):
    station: str
    channels: list[str]


def first_scans() -> QuerySet[Archive]:
    """Return the archives whose first scan is under way, and that may yet hold any channel."""
    return Archive.objects.filter(scanned=None, error="")


def undecided() -> list[Undecided]:
    """Return the running channels that could have been seen and never were, by station."""
    newest = dict(_streams().values_list("station").annotate(Max("last")))
    if not newest or first_scans().exists():
        return []
    looked_until = _looked_until(newest)
    by_station = defaultdict(set)
    for station, code, start in _unseen_epochs():
        began = spans.micros(start) if start else -FOREVER
        if began < looked_until[station]:
            by_station[station].add(code)
    return [Undecided(station, sorted(codes)) for station, codes in sorted(by_station.items())]


def worth_a_notice() -> list[Undecided]:
    """Return the undecided channels, less those of networks that go mainly by their log.

    Such a network keeps a log, and has waveforms for fewer channels than it lacks them for.
    """
    waiting = undecided()
    if not waiting:
        return []
    unseen = Counter(code.partition(".")[0] for item in waiting for code in item.channels)
    seen = Counter(code.partition(".")[0] for code in _streams().values_list("code", flat=True))
    logged = {network for network in network_logs.kept() if seen[network] < unseen[network]}
    return [item for item in waiting if item.station.partition(".")[0] not in logged]


def _streams() -> QuerySet[Stream]:
    return Stream.objects.filter(rate__gt=0).exclude(last=None).order_by()


def _looked_until(newest: dict[str, int]) -> dict[str, int]:
    """Return, for each station, the time up to which its data would have turned up.

    That is its network's newest sample. A station that is offline or reports rarely is judged by
    its own data alone, since the rest may still be in the field.
    """
    in_network: dict[str, int] = defaultdict(lambda: -FOREVER)
    for code, last in newest.items():
        network = code.partition(".")[0]
        in_network[network] = max(in_network[network], last)
    until: dict[str, int] = defaultdict(lambda: -FOREVER)
    for code, reporting, complete in Station.objects.values_list(
        "code", "reporting", "complete_until"
    ):
        until[code] = in_network[code.partition(".")[0]]
        if reporting != Reporting.REGULAR:
            declared = spans.micros(complete) if complete else -FOREVER
            until[code] = min(until[code], max(newest.get(code, -FOREVER), declared))
    return until


def _unseen_epochs() -> list[tuple[str, str, datetime | None]]:
    """Return the station, channel and start of each running epoch that has no data or decision."""
    stations = Station.objects.all()
    epochs = expected_epochs.sampled_epochs(stations) & epoch_dates.in_force(times.now())
    epochs = epochs.filter(channel__expectation=Expectation.AUTOMATIC).exclude(system="SOH")
    seen = Exists(Stream.objects.filter(code=OuterRef("channel__code")).exclude(last=None))
    unseen = epochs.filter(~seen).order_by()
    columns = ("channel__station__code", "channel__code", epoch_dates.START)
    rows = list(unseen.exclude(expected_epochs.TRIGGERED).values_list(*columns))
    # Some files call everything triggered. Where a channel's like have proved continuous, so is it.
    if triggered := list(unseen.filter(expected_epochs.TRIGGERED).values_list(*columns)):
        proved = _families_proved_continuous()
        rows += [row for row in triggered if _family(row[1]) in proved]
    return rows


def _families_proved_continuous() -> set[tuple[str, str]]:
    proved = Epoch.objects.filter(expected_epochs.TRIGGERED, expected_epochs.has_continuous_data())
    return {_family(code) for code in proved.values_list("channel__code", flat=True)}


def _family(code: str) -> tuple[str, str]:
    """Return a channel's network, and its band and instrument codes."""
    network, _, _, channel = code.split(".")
    return network, channel[:2]


@transaction.atomic
def decide(codes: Collection[str], decision: str, actor: Actor) -> list[str]:
    """Set the expectation of undecided channels, and return their codes.

    A station's code stands for all of its undecided channels.
    """
    if decision not in DECISIONS:
        raise FieldRefusal("expectation", f"choose {' or '.join(DECISIONS)}")
    acquire_lock(Lock.INVENTORY)
    choices = {}
    for station, channels in undecided():
        choices[station] = channels
        choices |= {channel: [channel] for channel in channels}
    if unlisted := [code for code in codes if code not in choices]:
        raise FieldRefusal("codes", f"{quoted(unlisted[0])} is not waiting for a decision")
    chosen = sorted({channel for code in codes for channel in choices[code]})
    records = [
        channel
        for chunk in database.chunks(chosen)
        for channel in Channel.objects.filter(code__in=chunk)
    ]
    editing.set_expectation(records, decision, actor)
    return chosen


def recorded_after_all() -> list[str]:
    """Return the channels whose data has come in since they were marked as not recorded here."""
    with_data = Q(code__in=_streams().values("code"))
    marked = Channel.objects.filter(with_data, expectation=Expectation.NOT_RECORDED)
    channels = []
    for chunk in database.chunks(list(marked.values_list("pk", "code"))):
        changes = history.changes_to(Channel, [pk for pk, _ in chunk]).order_by()
        decided = dict(changes.values_list("key").annotate(Max("time")))
        segments = Segment.objects.filter(stream__code__in=[code for _, code in chunk]).order_by()
        updated = dict(segments.values_list("stream__code").annotate(Max("updated")))
        for pk, code in chunk:
            since = spans.micros(decided[str(pk)]) if str(pk) in decided else -FOREVER
            if (updated.get(code) or -FOREVER) > since:
                channels.append(code)
    return channels

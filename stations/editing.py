"""Adding, changing and removing stations and epochs by hand."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.db import transaction
from django.db.models import Q

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.columns import Notation
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.undo import later_changes
from arraycenter.locks import Lock, acquire_lock
from stations import codes, columns, hooks, polynomials, systems
from stations.columns import POSITION
from stations.models import Channel, Epoch, Expectation, Station


@dataclass(frozen=True)
class NewChannels:
    """Channels as people list them, `HHZ HHN 00.BHZ`, all at one rate."""

    codes: str = ""
    sample_rate: float | None = None


def networks() -> list[str]:
    return sorted({code.partition(".")[0] for code in database.distinct(Station, "code")})


def station_code(text: str) -> str:
    network, dot, station = text.strip().partition(".")
    if not dot:
        examples = " or ".join(f"{net}.{text.upper()[:8]}" for net in networks()[:5] or ["XX"])
        raise Refusal(f"{quoted(text)} has no network: write NET.STA, as in {examples}")
    return f"{codes.code(network.strip())}.{codes.code(station.strip())}"


def channel_codes(station: Station, text: str) -> list[str]:
    return [".".join((station.code, *parts)) for parts in codes.listed_channels(text, station.code)]


def save_station(station: Station, actor: Actor, channels: NewChannels | None = None) -> None:
    """Store a station, and give it those of `channels` that it lacks, from its start."""
    channels = channels or NewChannels()
    with _changing_inventory(actor):
        if station.pk is None:
            with _blaming_field("code"):
                station.code = station_code(station.code)
                if Station.objects.filter(code=station.code).exists():
                    raise Refusal(f"{station.code} is already in the inventory")
        _check(station)
        with _blaming_field("channels"):
            wanted = channel_codes(station, channels.codes)
        _move_epochs(station, actor)
        history.save(station, actor)
        known = set(station.channels.values_list("code", flat=True))
        for code in (code for code in wanted if code not in known):
            epoch = Epoch(
                channel=Channel.objects.create(station=station, code=code),
                start=station.start,
                end=station.end,
                sample_rate=channels.sample_rate,
            )
            _save_epoch(epoch, actor)


def save_epoch(epoch: Epoch, actor: Actor) -> None:
    """Store an epoch. A new one without an end ends those that are running at its start."""
    with _changing_inventory(actor):
        others = epoch.channel.epochs.all()
        if epoch.pk is None and epoch.end is None and others:
            if epoch.start is None:
                raise FieldRefusal("start", f"{epoch.channel} has epochs, so give this one's start")
            for other in others:
                began = other.start is None or other.start < epoch.start
                if began and (other.end is None or other.end > epoch.start):
                    other.end = epoch.start
                    history.save(other, actor)
        _save_epoch(epoch, actor)


def save_ends(records: Iterable[Station | Epoch], actor: Actor) -> None:
    """Store stations and epochs that have been given an end, all of them or none."""
    with _changing_inventory(actor):
        for record in records:
            columns.check_order(record.start, record.end)
            history.save(record, actor)


def set_expectation(channels: Iterable[Channel], expectation: str, actor: Actor) -> None:
    """Set whether these channels count in availability, for all of them or for none."""
    with _changing_inventory(actor):
        for channel in channels:
            if expectation == Expectation.EXPECTED and _holds_text(channel):
                cause = f"{channel} holds text, whose availability can't be measured"
                raise FieldRefusal("expectation", cause)
            channel.expectation = expectation
            history.save(channel, actor)


def _holds_text(channel: Channel) -> bool:
    sampled = channel.epochs.exclude(sample_rate=0)
    return channel.seed_code in codes.TEXT_CHANNELS or not sampled.exists()


def remove_station(station: Station, actor: Actor) -> None:
    """Remove a station entered by mistake. One that records refer to can only be closed."""
    with _changing_inventory(actor):
        channels = list(station.channels.all())
        _check_unused(station, channels)
        for channel in channels:
            for epoch in channel.epochs.all():
                history.delete(epoch, actor)
            channel.delete()
        history.delete(station, actor)


def remove_epoch(epoch: Epoch, actor: Actor) -> None:
    """Remove an epoch, and its channel too if it was the last."""
    channel = epoch.channel
    with _changing_inventory(actor):
        if channel.epochs.count() > 1:
            history.delete(epoch, actor)
        else:
            _check_unused(channel, [channel])
            history.delete(channel.epochs.get(), actor)
            channel.delete()


def _move_epochs(station: Station, actor: Actor) -> None:
    """Apply a change of the station's dates or position to the epochs that shared them.

    Closing a station therefore ends its channels.
    """
    stored = Station.objects.filter(pk=station.pk).first()
    if stored is None:
        return
    for epoch in Epoch.objects.filter(channel__station=station).select_related("channel"):
        before, start = history.snapshot(epoch), epoch.start
        _follow_dates(epoch, stored, station)
        _follow_position(epoch, stored, station)
        if history.snapshot(epoch) == before:
            continue
        if epoch.start and epoch.end and epoch.end < epoch.start:
            field = "start" if epoch.start != start else "end"
            raise FieldRefusal(field, f"an epoch of {epoch.channel} would end before it starts")
        _save_epoch(epoch, actor)


def _follow_dates(epoch: Epoch, stored: Station, station: Station) -> None:
    if epoch.start == stored.start:
        epoch.start = station.start
    outlasts = epoch.end and station.end and epoch.end > station.end
    if station.end != stored.end and (outlasts or epoch.end in (stored.end, None)):
        epoch.end = station.end


def _follow_position(epoch: Epoch, stored: Station, station: Station) -> None:
    if (epoch.latitude, epoch.longitude) == (stored.latitude, stored.longitude):
        for name in POSITION:
            had = getattr(epoch, name)
            if had is not None and had == getattr(stored, name):
                setattr(epoch, name, getattr(station, name))


def _save_epoch(epoch: Epoch, actor: Actor) -> None:
    _check(epoch)
    if epoch.channel.epochs.exclude(pk=epoch.pk).filter(start=epoch.start).exists():
        raise FieldRefusal("start", f"{epoch.channel} already has an epoch with this start")
    usual_spelling = Spellings(
        codes.SYSTEMS, *(database.distinct(Epoch, n) for n in ("system", "profile"))
    )
    with _blaming_field("types"):
        epoch.types = systems.parse_types(epoch.types)
    with _blaming_field("polynomial"):
        epoch.polynomial = polynomials.parse(epoch.polynomial)
    # A system that was only the default follows a change of the types or the unit.
    stored = Epoch.objects.filter(pk=epoch.pk).first()
    if stored and epoch.system == stored.system == stored.default_system:
        epoch.system = ""
    epoch.system = usual_spelling(epoch.system or epoch.default_system)
    epoch.profile = usual_spelling(epoch.profile)
    history.save(epoch, actor)


def _check(record: Station | Epoch) -> None:
    """Hold typed numbers to the same limits as those in a file."""
    for column in columns.INVENTORY:
        if isinstance(value := getattr(record, column.name, None), int | float):
            with _blaming_field(column.name):
                setattr(record, column.name, column.parse(repr(value), Notation()))
    columns.check_order(record.start, record.end)


@contextmanager
def _changing_inventory(actor: Actor) -> Iterator[None]:
    """Let all that follows an inventory file follow an edit too, such as releasing held status."""
    with transaction.atomic():
        acquire_lock(Lock.INVENTORY)
        with history.edit_by_hand(actor) as entries:
            yield
            hooks.inventory.announce(hooks.InventoryChanged(hooks.inventory.name, actor, entries))


@contextmanager
def _blaming_field(field: str) -> Iterator[None]:
    try:
        yield
    except Refusal as error:
        raise FieldRefusal(field, str(error)) from None


def _check_unused(record: Station | Channel, channels: list[Channel]) -> None:
    attached = {(Channel, "station"): Q(), (Epoch, "channel"): Q()}
    users = {
        *later_changes.dependents(type(record), [record.pk], attached).values(),
        *later_changes.dependents(Channel, [channel.pk for channel in channels], attached).values(),
    }
    if users:
        description = " and ".join(sorted(users))
        raise Refusal(
            f"{record} can't be removed, since it has {description}. Give it an end instead"
        )

"""Recording units, and putting them in and taking them out."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Max

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from maintenance import edit_conflicts, order_entries, orders
from maintenance.equipment import conflicts, identity
from maintenance.equipment.listing import in_place
from maintenance.models import Installation, StockState, Unit, WorkOrder
from stations import codes
from stations.models import Station


@transaction.atomic
def save_unit(
    unit_id: int | None, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> Unit:
    acquire_lock(Lock.EQUIPMENT)
    unit = Unit.objects.get(pk=unit_id) if unit_id else Unit()
    changed = edit_conflicts.merge(unit, values, revision)
    if changed & {"make", "model", "serial"}:
        unit.identity = identity.unit_key(unit.make, unit.model, unit.serial)
    if twin := Unit.objects.filter(identity=unit.identity).exclude(pk=unit.pk).first():
        raise FieldRefusal("serial", f"{twin} is already on record")
    if unit_id and "shelf" in changed and (stay := unit.current):
        raise FieldRefusal("shelf", f"it is installed at {stay.place}: take it out first")
    history.save(unit, actor)
    return unit


@transaction.atomic
def find_or_add(values: Mapping[str, Any], actor: Actor) -> Unit:
    """The unit of this make, model and serial. Without a make, the one unit that fits the rest."""
    acquire_lock(Lock.EQUIPMENT)
    make, model, serial = values.get("make", ""), values["model"], values["serial"]
    known = list(Unit.objects.filter(identity=identity.unit_key(make, model, serial)))
    if not (known or make or identity.is_unknown(serial)):
        known = list(Unit.objects.filter(model__iexact=model, serial__iexact=serial)[:2])
    return known[0] if len(known) == 1 else save_unit(None, values, actor)


@transaction.atomic
def save_installation(stay: Installation, actor: Actor) -> None:
    acquire_lock(Lock.EQUIPMENT)
    stay.location = codes.typed_location(stay.location)
    conflicts.verify_against_stored(stay)
    history.save(stay, actor)
    if stay.holds(orders.now_to_the_second()):
        # What it was before says nothing of where it will be once it is out again.
        _shelve(stay.unit_id, StockState.REMOVED, actor)


@transaction.atomic
def add_unit(values: Mapping[str, Any], actor: Actor) -> Unit:
    """A new unit. If `values` name a `station`, it is installed there."""
    own = dict(values)
    station, location = own.pop("station", None), own.pop("location", "")
    start = own.pop("start", None)
    if not station and (location or start):
        raise FieldRefusal("station", "give the station too")
    orders.refuse_future("start", start)
    unit = save_unit(None, own, actor)
    if station:
        stay = Installation(unit=unit, station=station, location=location, start=start)
        save_installation(stay, actor)
    return unit


@transaction.atomic
def correct(
    stay_id: int, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> Installation:
    acquire_lock(Lock.EQUIPMENT)
    stay = Installation.objects.get(pk=stay_id)
    edit_conflicts.merge(stay, values, revision)
    save_installation(stay, actor)
    return stay


@transaction.atomic
def install(
    unit: Unit,
    station: Station,
    location: str,
    time: datetime | None,
    actor: Actor,
    order: WorkOrder | None = None,
) -> Installation:
    orders.refuse_future("time", time)
    if unit.shelf == StockState.RETIRED:
        raise Refusal(f"{unit} is retired. Make it a spare first.")
    start = time or orders.now_to_the_second()
    stay = Installation(unit=unit, station=station, location=location, start=start)
    stay.installed_by = order
    save_installation(stay, actor)
    return stay


@transaction.atomic
def take_out(
    stay_id: int, shelf: str, time: datetime | None, actor: Actor, order: WorkOrder | None = None
) -> Installation:
    acquire_lock(Lock.EQUIPMENT)
    orders.refuse_future("time", time)
    stay, time = Installation.objects.get(pk=stay_id), time or orders.now_to_the_second()
    if not stay.holds(time):
        raise FieldRefusal(
            "time", f"{stay} was not there then, but {conflicts.describe_dates(stay)}"
        )
    stay.end, stay.removed_by = time, order
    history.save(stay, actor)
    _shelve(stay.unit_id, shelf, actor)
    return stay


@transaction.atomic
def swap(
    order_id: int,
    actor: Actor,
    *,
    out: Unit | None = None,
    out_serial: str = "",
    out_model: str = "",
    shelf: str = StockState.IN_REPAIR,
    spare: Unit | None = None,
    make: str = "",
    model: str = "",
    serial: str = "",
    location: str = "",
    time: datetime | None = None,
    hours: float | None = None,
    fingerprint: str = "",
) -> str:
    """Take one unit out and put another in its place; either may be left out. Says what it did.

    The one going in is `spare` or is named by `serial`, by default of the other's make and model.
    So the one coming out is `out` or, if it was never recorded there, is named by `out_serial`.
    """
    order, time = orders.locked(order_id), time or orders.now_to_the_second()
    acquire_lock(Lock.EQUIPMENT)
    if known := order_entries.repair_sent(order, fingerprint):
        return known.action
    if order.station is None:
        raise Refusal("Give the order a station first.")
    if spare and serial:
        raise FieldRefusal("serial", "choose a spare or give a serial number, not both")
    if not serial and (make or model):
        raise FieldRefusal("serial", "give the serial number too, or the word unknown")
    if out and out_serial:
        raise FieldRefusal("out_serial", "choose a unit or give a serial number, not both")
    if out_model and not out_serial:
        raise FieldRefusal("out_serial", "give the serial number too, or the word unknown")
    if out_serial:
        like = spare or Unit(make=make, model=model)
        out = _found_at(order.station, location, out_serial, out_model, like, actor)
    if not (out or spare or serial):
        raise Refusal("Name the unit that comes out, the one that goes in, or both.")
    if out:
        stay = Unit.objects.get(pk=out.pk).current
        if stay is None or stay.station != order.station:
            raise FieldRefusal("out", f"{out} is not installed at {order.station}")
        location = location or stay.location
        take_out(stay.pk, shelf, time, actor, order)
        if order.unit is None:
            orders.change(order_id, {"unit": out}, actor)
    if serial:
        if not model and out:
            make, model = out.make, out.model
        if not model:
            raise FieldRefusal("model", "give the model of the unit that goes in")
        named = {"make": make, "model": model, "serial": serial, "kind": out.kind if out else ""}
        spare = find_or_add(named, actor)
    if spare and spare == out:
        raise Refusal(f"{out} can't replace itself.")
    if spare:
        install(spare, order.station, location, time, actor, order)
    if out and spare:
        words = f"Replaced {out} with {spare}"
    else:
        words = f"Took out {out}" if out else f"Installed {spare}"
    order_entries.repair(order_id, words[:500], actor, hours, time, fingerprint)
    return words


def _found_at(
    station: Station, location: str, serial: str, model: str, like: Unit, actor: Actor
) -> Unit:
    """A unit that turns out to be at the station, by default of the same model as `like`."""
    here = [
        stay.unit
        for stay in in_place().filter(station=station, unit__serial__iexact=serial)
        if not model or identity.fold(model) == identity.fold(stay.unit.model)
    ]
    if len(here) == 1:
        return here[0]
    if not (model or like.model):
        raise FieldRefusal("out_model", "give the model of the unit that comes out")
    named = {"serial": serial, "model": model}
    if identity.fold(model) in ("", identity.fold(like.model)):
        named |= {"make": like.make, "model": like.model, "kind": like.kind}
    unit = find_or_add(named, actor)
    if stay := unit.current:
        raise FieldRefusal("out_serial", f"{unit} is on record at {stay.place}: correct that first")
    # No one knows since when, but it can't have come before it left its last place.
    start = unit.installations.aggregate(last=Max("end"))["last"]
    save_installation(
        Installation(unit=unit, station=station, location=location, start=start), actor
    )
    return unit


def _shelve(unit_id: int, shelf: str, actor: Actor) -> None:
    unit = Unit.objects.get(pk=unit_id)
    unit.shelf = str(shelf)
    history.save(unit, actor)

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
    """Add a unit, or change the one with this id, and return it."""
    acquire_lock(Lock.EQUIPMENT)
    unit = Unit.objects.get(pk=unit_id) if unit_id else Unit()
    changed = edit_conflicts.merge(unit, values, revision)
    if changed & {"make", "model", "serial"}:
        unit.identity = identity.unit_key(unit.make, unit.model, unit.serial)
    if duplicate := Unit.objects.filter(identity=unit.identity).exclude(pk=unit.pk).first():
        raise FieldRefusal("serial", f"{duplicate} is already on record")
    if unit_id and "shelf" in changed and (installation := unit.current):
        raise FieldRefusal("shelf", f"it is installed at {installation.place}: take it out first")
    history.save(unit, actor)
    return unit


@transaction.atomic
def find_or_add(values: Mapping[str, Any], actor: Actor) -> Unit:
    """Return the unit of this make, model and serial number, adding it if it is new.

    Without a make, the one unit that fits the rest is taken.
    """
    acquire_lock(Lock.EQUIPMENT)
    make, model, serial = values.get("make", ""), values["model"], values["serial"]
    matches = list(Unit.objects.filter(identity=identity.unit_key(make, model, serial)))
    if not (matches or make or identity.is_unknown(serial)):
        matches = list(Unit.objects.filter(model__iexact=model, serial__iexact=serial)[:2])
    return matches[0] if len(matches) == 1 else save_unit(None, values, actor)


@transaction.atomic
def save_installation(stay: Installation, actor: Actor) -> None:
    acquire_lock(Lock.EQUIPMENT)
    stay.location = codes.typed_location(stay.location)
    conflicts.verify_against_stored(stay)
    history.save(stay, actor)
    if stay.holds(orders.now_to_the_second()):
        # What it was before says nothing of where it will be once it is out again.
        _set_stock_state(stay.unit_id, StockState.REMOVED, actor)


@transaction.atomic
def add_unit(values: Mapping[str, Any], actor: Actor) -> Unit:
    """Add a unit and return it. If `values` name a `station`, it is installed there."""
    unit_values = dict(values)
    station, location = unit_values.pop("station", None), unit_values.pop("location", "")
    start = unit_values.pop("start", None)
    if not station and (location or start):
        raise FieldRefusal("station", "give the station too")
    orders.refuse_future("start", start)
    unit = save_unit(None, unit_values, actor)
    if station:
        installation = Installation(unit=unit, station=station, location=location, start=start)
        save_installation(installation, actor)
    return unit


@transaction.atomic
def correct(
    stay_id: int, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> Installation:
    """Change the place or dates of an installation, and return it."""
    acquire_lock(Lock.EQUIPMENT)
    installation = Installation.objects.get(pk=stay_id)
    edit_conflicts.merge(installation, values, revision)
    save_installation(installation, actor)
    return installation


@transaction.atomic
def install(
    unit: Unit,
    station: Station,
    location: str,
    time: datetime | None,
    actor: Actor,
    order: WorkOrder | None = None,
) -> Installation:
    """Put a unit in at a station, by default now, and return the installation."""
    orders.refuse_future("time", time)
    if unit.shelf == StockState.RETIRED:
        raise Refusal(f"{unit} is retired. Make it a spare first.")
    start = time or orders.now_to_the_second()
    installation = Installation(unit=unit, station=station, location=location, start=start)
    installation.installed_by = order
    save_installation(installation, actor)
    return installation


@transaction.atomic
def take_out(
    stay_id: int, shelf: str, time: datetime | None, actor: Actor, order: WorkOrder | None = None
) -> Installation:
    """End an installation, by default now. `shelf` is the unit's `StockState` afterwards."""
    acquire_lock(Lock.EQUIPMENT)
    orders.refuse_future("time", time)
    installation, time = Installation.objects.get(pk=stay_id), time or orders.now_to_the_second()
    if not installation.holds(time):
        raise FieldRefusal(
            "time",
            f"{installation} was not there then, but {conflicts.describe_dates(installation)}",
        )
    installation.end, installation.removed_by = time, order
    history.save(installation, actor)
    _set_stock_state(installation.unit_id, shelf, actor)
    return installation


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
    """Take one unit out and put another in its place, and return a description of what was done.

    Either may be left out. The one going in is `spare` or is named by `serial`, by default of the
    other's make and model. The one coming out is `out` or, if it was never recorded there, is
    named by `out_serial`.
    """
    order, time = orders.locked(order_id), time or orders.now_to_the_second()
    acquire_lock(Lock.EQUIPMENT)
    if earlier_repair := order_entries.repair_sent(order, fingerprint):
        return earlier_repair.action
    if order.station is None:
        raise Refusal("Give the order a station first.")
    _check_named_once("serial", "spare", spare, serial, make or model)
    _check_named_once("out_serial", "unit", out, out_serial, out_model)
    if out_serial:
        incoming = spare or Unit(make=make, model=model)
        out = _find_unrecorded_unit(order.station, location, out_serial, out_model, incoming, actor)
    if not (out or spare or serial):
        raise Refusal("Name the unit that comes out, the one that goes in, or both.")
    if out:
        ended = _take_out_for_order(order, out, shelf, time, actor)
        location = location or ended.location
    if serial:
        spare = _find_replacement(make, model, serial, out, actor)
    if spare:
        if spare == out:
            raise Refusal(f"{out} can't replace itself.")
        install(spare, order.station, location, time, actor, order)
    action = _describe_swap(out, spare)
    order_entries.repair(order_id, action[:500], actor, hours, time, fingerprint)
    return action


def _check_named_once(field: str, noun: str, chosen: Unit | None, serial: str, model: str) -> None:
    """Refuse a unit that is both chosen and typed, or typed without its serial number."""
    if chosen and serial:
        raise FieldRefusal(field, f"choose a {noun} or give a serial number, not both")
    if model and not serial:
        raise FieldRefusal(field, "give the serial number too, or the word unknown")


def _take_out_for_order(
    order: WorkOrder, unit: Unit, shelf: str, time: datetime, actor: Actor
) -> Installation:
    """End the unit's installation and return it. An order without a unit gets this one."""
    installation = Unit.objects.get(pk=unit.pk).current
    if installation is None or installation.station != order.station:
        raise FieldRefusal("out", f"{unit} is not installed at {order.station}")
    ended = take_out(installation.pk, shelf, time, actor, order)
    if order.unit is None:
        orders.change(order.pk, {"unit": unit}, actor)
    return ended


def _find_replacement(make: str, model: str, serial: str, out: Unit | None, actor: Actor) -> Unit:
    """Return the unit that goes in, by default of the make and model of the one that comes out."""
    if not model and out:
        make, model = out.make, out.model
    if not model:
        raise FieldRefusal("model", "give the model of the unit that goes in")
    kind = out.kind if out else ""
    return find_or_add({"make": make, "model": model, "serial": serial, "kind": kind}, actor)


def _describe_swap(out: Unit | None, spare: Unit | None) -> str:
    if out and spare:
        return f"Replaced {out} with {spare}"
    if out:
        return f"Took out {out}"
    return f"Installed {spare}"


def _find_unrecorded_unit(
    station: Station, location: str, serial: str, model: str, like: Unit, actor: Actor
) -> Unit:
    """Return the unit with this serial number at the station, recording it there if need be.

    By default it is of the same model as `like`.
    """
    installed = [
        installation.unit
        for installation in in_place().filter(station=station, unit__serial__iexact=serial)
        if not model or identity.fold(model) == identity.fold(installation.unit.model)
    ]
    if len(installed) == 1:
        return installed[0]
    if not (model or like.model):
        raise FieldRefusal("out_model", "give the model of the unit that comes out")
    values = {"serial": serial, "model": model}
    if identity.fold(model) in ("", identity.fold(like.model)):
        values |= {"make": like.make, "model": like.model, "kind": like.kind}
    unit = find_or_add(values, actor)
    if installation := unit.current:
        raise FieldRefusal(
            "out_serial", f"{unit} is on record at {installation.place}: correct that first"
        )
    # No one knows since when, but it can't have come before it left its last place.
    start = unit.installations.aggregate(last=Max("end"))["last"]
    save_installation(
        Installation(unit=unit, station=station, location=location, start=start), actor
    )
    return unit


def _set_stock_state(unit_id: int, shelf: str, actor: Actor) -> None:
    unit = Unit.objects.get(pk=unit_id)
    unit.shelf = str(shelf)
    history.save(unit, actor)

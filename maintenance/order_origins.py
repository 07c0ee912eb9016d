"""Filing a work order from an alarm, a defect or an interruption."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils.text import capfirst

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, quoted
from arraycenter.locks import Lock, acquire_lock
from maintenance import categories, hooks, orders, retests
from maintenance.listing import UNFINISHED
from maintenance.models import FailureType, Priority, WorkOrder
from monitoring.alarms import operator_actions
from monitoring.models import Alarm, Defect, Interruption
from monitoring.models.alarms import SILENCE, Severity
from monitoring.models.interruptions import Cause

Origin = Alarm | Defect | Interruption
KINDS: dict[str, type[Origin]] = {"alarm": Alarm, "defect": Defect, "interruption": Interruption}
_SYSTEM_AT_FAULT: dict[str, str] = {Cause.POWER: "Power", Cause.TELEMETRY: "Telemetry"}
_NO_OUTPUT = {"flat_line": "gives a flat line", "dead_channel": "is dead"}
_FAULTS = _NO_OUTPUT | {"clipping": "is clipping", "spikes": "has spikes"}


@transaction.atomic
def file_from(kind: str, pk: int, actor: Actor) -> tuple[WorkOrder, bool]:
    """Return the order for this record, filing it if need be, and whether it is new.

    Someone has then taken the fault up, so an alarm is acknowledged.
    """
    if kind not in KINDS:
        raise Refusal(f"{quoted(kind)} is not one of: {', '.join(KINDS)}.")
    acquire_lock(Lock.WORK_ORDERS)
    origin = KINDS[kind].objects.filter(pk=pk).first()
    if origin is None:
        raise Refusal(f"There is no such {kind}. Later evidence may have withdrawn it.")
    order, is_new = find_or_file(kind, origin, actor)
    if isinstance(origin, Alarm):
        operator_actions.acknowledge(origin, actor)
    hooks.order_filed.send(order, origin, actor)
    return order, is_new


def find_or_file(
    kind: str, origin: Origin, actor: Actor, title: str = ""
) -> tuple[WorkOrder, bool]:
    """Return the record's unfinished order or a new one, and whether it is new.

    The caller holds `Lock.WORK_ORDERS`. A `title` replaces the one that the record would give.
    """
    if order := open_order(origin):
        if getattr(order, kind) is None:
            setattr(order, kind, origin)
            orders.save(order, actor)
        return order, False
    order = _draft(origin)
    order.title = title or order.title
    file_draft(order, actor)
    return order, True


def file_draft(order: WorkOrder, actor: Actor) -> None:
    """Store a new order for a fault, in the category that such orders have."""
    order.title = order.title[:200]
    order.category = next((name for name in categories.names() if name.casefold() == "system"), "")
    orders.save(order, actor)


def open_order(origin: Origin) -> WorkOrder | None:
    """Return the unfinished order for this fault, also if it came back as a new record."""
    if isinstance(origin, Defect):
        order = retests.orders_for([origin]).get(origin.pk)
        if order and not order.finished:
            return order
        same_fault = Q(channel=origin.channel) & (
            Q(defect=None) | Q(defect__quantity=origin.quantity)
        )
    elif isinstance(origin, Alarm):
        same_fault = Q(
            alarm__station=origin.station,
            alarm__metric=origin.metric,
            alarm__channel=origin.channel,
        )
        if origin.metric == SILENCE:
            same_fault |= Q(interruption__station=origin.station, interruption__from_silence=True)
    else:
        same_fault = Q(interruption=origin) | Q(number=origin.ticket)
        if origin.from_silence:
            same_fault |= Q(alarm__station=origin.station, alarm__metric=SILENCE)
    return WorkOrder.objects.filter(UNFINISHED, same_fault).first()


def _draft(origin: Origin) -> WorkOrder:
    if isinstance(origin, Alarm):
        critical = origin.severity == Severity.CRITICAL
        return WorkOrder(
            alarm=origin,
            station=origin.station,
            title=capfirst(origin.reason) or "Alarm",
            description=f"The alarm on {origin.metric_name} opened {_at(origin.opened)}.",
            priority=Priority.HIGH if critical else Priority.NORMAL,
        )
    if isinstance(origin, Defect):
        return WorkOrder(
            defect=origin,
            station=origin.channel.station,
            channel=origin.channel,
            title=defect_title(origin),
            description=f"Defective since {_at(origin.opened)}. {retests.evidence(origin)}".strip(),
            failure_type=FailureType.SYSTEM
            if origin.quantity in _NO_OUTPUT
            else FailureType.LIMITED,
        )
    ended = f" and ended {_at(origin.end)}" if origin.end else ""
    return WorkOrder(
        interruption=origin,
        station=origin.station,
        channel=origin.channel,
        system=_SYSTEM_AT_FAULT.get(origin.cause, origin.system),
        title=f"No normal data from {origin.subject}",
        description=(
            f"The interruption began {_at(origin.start)}{ended}. Cause: {origin.cause}.\n"
            f"{origin.note}"
        ).strip(),
        priority=Priority.NORMAL if origin.end else Priority.HIGH,
        failure_type=FailureType.SYSTEM if origin.cause in (Cause.EQUIPMENT, Cause.POWER) else None,
    )


def defect_title(defect: Defect) -> str:
    """Return a defect in a few words, such as "XX.A0..HHZ is clipping"."""
    if fault := _FAULTS.get(defect.quantity):
        return f"{defect.channel} {fault}"
    return f"{defect} is {'defective' if defect.value is None else 'outside tolerance'}"


def _at(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"

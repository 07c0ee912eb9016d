"""Taking in routines."""

from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.upsert import upsert
from arraycenter.locks import Lock, acquire_lock
from maintenance import file_columns
from maintenance.models import Interval, Occurrence, Routine, WorkOrder
from maintenance.routines import planning
from maintenance.undo import ADOPTED, RoutineUndoing
from stations import code_columns
from stations import columns as naming

_OPTIONAL = ("notice_days", "priority", "active")


def load(batch: Batch) -> None:
    acquire_lock(Lock.WORK_ORDERS)
    places, entries = code_columns.Places(named=True), []
    for row in batch.rows:
        with batch.at(row.line):
            values = row.given("title", "every", "interval")
            values |= row.given("description", "category", "system", "assignee", empty="")
            values |= {name: row[name] for name in _OPTIONAL if row[name] is not None}
            code = row["station"] or ("" if row["group"] else batch.options.station)
            values["station"] = places.station(row, code)
            values["group"] = row["group"] or ""
            values["first_due"] = file_columns.day(row["first_due"], batch)
            entries.append((row.line, values))
    key = ["title", "station", "group"]
    stored = set(Routine.objects.all())
    changed = upsert(batch, Routine, key, entries, stored, planning.verify)
    batch.trail[ADOPTED] = [pk for new in changed if new not in stored for pk in _adopt(new)]


def _adopt(routine: Routine) -> list[int]:
    """Tie existing orders to the dates of a new routine, and return their ids.

    They came from where the routine was kept before, and must not be raised again.
    """
    matching_orders = WorkOrder.objects.filter(
        title=routine.title, station__in=planning.stations_of(routine), occurrence=None
    )
    occurrences = {
        (order.station_id, order.due): Occurrence(
            routine=routine, station_id=order.station_id, due=order.due, order=order
        )
        for order in matching_orders
        if order.station_id and order.due and routine.dates.latest(order.due) == order.due
    }
    return [
        occurrence.order_id for occurrence in Occurrence.objects.bulk_create(occurrences.values())
    ]


ROUTINES = Kind(
    "routines",
    "Preventive work that recurs by the calendar and raises its own orders.",
    (
        Column("title", text(200), "The title of its orders.", required=True),
        code_columns.NETWORK,
        naming.station(),
        Column("group", text(100), "Each station of this group. With neither, every station."),
        Column("first_due", columns.time, "The first date.", required=True),
        Column("every", Number(1, 1000, whole=True), "How many intervals apart.", required=True),
        Column(
            "interval",
            columns.choice(Interval.values, {name[:-1]: name for name in Interval.values}),
            "Days, weeks, months or years.",
            required=True,
        ),
        Column(
            "notice_days", Number(0, 365, whole=True), "Raise orders this early. By default 14."
        ),
        file_columns.CATEGORY,
        file_columns.SYSTEM,
        file_columns.PRIORITY,
        file_columns.ASSIGNEE,
        Column("active", columns.flag, "No pauses it."),
        file_columns.DESCRIPTION,
    ),
    load,
    undoing=RoutineUndoing(),
    max_rows=MAX_HELD_ROWS,
)

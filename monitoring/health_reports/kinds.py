"""Changing the mapping of health reports: one field, or a file of them."""

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intake.columns import Column, Number, choice, slug, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.upsert import upsert
from arraycenter.locks import Lock, acquire_lock
from monitoring.formats import messages, report_fields
from monitoring.models import ReportField

Role = ReportField.Role


def verify(field: ReportField) -> None:
    field.name = field.name.strip().removesuffix(":").strip()
    field.key = report_fields.key(field.name)
    if not field.key or not field.name[0].isalpha() or set(field.name) & set(':=,;|"'):
        raise FieldRefusal("name", 'a name begins with a letter, and has none of : = , ; | "')
    if not 1e-30 <= abs(field.scale) <= 1e30:
        raise FieldRefusal("scale", "this must be a number other than zero")
    report_fields.states(field.states)
    if field.role in (Role.READING, Role.TEXT, Role.SERIAL):
        usual = "serial_number" if field.role == Role.SERIAL else slug(field.name)[:80]
        field.metric = messages.metric_name(field.metric or usual, "metric")
    else:
        field.metric = ""


@transaction.atomic
def save(field: ReportField, actor: Actor) -> None:
    acquire_lock(Lock.REPORT_FIELDS)
    verify(field)
    if twin := ReportField.objects.filter(key=field.key).exclude(pk=field.pk).first():
        raise FieldRefusal("name", f"this is mapped already, as {quoted(twin.name)}")
    history.save(field, actor)


def load(batch: Batch) -> None:
    entries = [
        (
            row.line,
            {"name": row["name"], "key": report_fields.key(row["name"])}
            | row.given("metric", "unit", "states", empty="")
            | row.given("role", empty=Role.READING.value)
            | row.given("scale", empty=1.0),
        )
        for row in batch.rows
    ]
    upsert(batch, ReportField, ["key"], entries, ReportField.objects.all(), verify)


REPORT_FIELDS = Kind(
    "report-fields",
    'What the names in a health report of "name: value" lines mean.',
    (
        Column("name", text(80), "As it stands before the colon.", required=True),
        Column("role", choice(Role.values), f"One of {', '.join(Role.values)}. Usually reading."),
        Column("metric", text(80), "The name to store it under. Empty to use its own."),
        Column("unit", text(20), "Such as V. A value in mV is then converted."),
        Column("scale", Number(), "Multiplies a number that has no unit.", aliases=("factor",)),
        Column("states", text(500), "Words and their values: locked=true; lost=false"),
    ),
    load,
    max_rows=MAX_HELD_ROWS,
)

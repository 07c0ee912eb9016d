"""Taking in files of status."""

from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Habits
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import Row
from monitoring.formats import messages
from monitoring.formats.messages import Message, Value
from monitoring.models import Series
from monitoring.status import store
from stations import columns as naming
from stations.directory import Directory

_NO_READING = ("nan", "n/a", "#n/a", "na", "null", "-")


def _value(cell: str, habits: Habits) -> Value | None:
    if cell.lower() in _NO_READING:
        return None
    if cell.lower() in columns.FLAGS:
        return columns.FLAGS[cell.lower()]
    number = columns.read_number(cell, habits)
    return str(columns.text(messages.MAX_TEXT)(cell, habits)) if number is None else number


def _message(row: Row, batch: Batch) -> Message:
    if isinstance(row["message"], Message):
        return row["message"]
    readings = dict(row.values)
    station, time = readings.pop("station", None) or batch.options.station, readings.pop("time")
    if network := readings.pop("network", None):
        station = station if "." in station else f"{network}.{station}"
    if "metric" in readings:
        if not row["metric"] or "value" not in readings:
            raise FieldRefusal("metric", "each row needs a metric and a value")
        readings = {row["metric"]: row["value"]}
    return Message(
        station, time, {messages.metric_name(k): v for k, v in readings.items() if v is not None}
    )


def load(batch: Batch) -> None:
    directory, good = Directory(), []
    for row in batch.rows:
        with batch.at(row.line):
            message = _message(row, batch)
            good.append((store.sender(message, directory, batch.actor), message))
    names = set(batch.rows[0].values if batch.rows else ())
    if "metric" in names and (extra := names - {"time", "network", "station", "metric", "value"}):
        batch.warn(f"columns ignored: {', '.join(sorted(extra))}")
    for counts in store.store(good, batch.actor, batch.source):
        batch.created += counts.created
        batch.updated += counts.updated
        batch.unchanged += counts.unchanged
    stations = {station.pk for station, _ in good}
    for metric, unit in batch.table.units.items():
        Series.objects.filter(station__in=stations, metric=metric).update(unit=unit[:20])


STATUS = Kind(
    "status",
    "State of health: a table with a column per metric, JSON or JSON Lines.",
    (
        Column(
            "time",
            columns.time,
            "When it was measured.",
            required=True,
            aliases=("timestamp", "date"),
        ),
        naming.station(required=True),
        Column(
            "metric",
            columns.text(messages.MAX_METRIC),
            "With value, in place of a column per metric.",
        ),
        Column("value", _value, "A number, true or false, or short text."),
    ),
    load,
    formats=(Format(messages.recognises, messages.read),),
    other_columns=_value,
    action="send-status",
)

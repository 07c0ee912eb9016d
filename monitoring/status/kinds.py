"""Taking in files of status."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from django.db.models import Max, QuerySet

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, StationNeeded
from arraycenter.intake import columns, option_hints
from arraycenter.intake.columns import Column, Notation, slug
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Problem, Row
from arraycenter.intake.spool import Spool
from monitoring import hooks
from monitoring.alarms import unit_doubts
from monitoring.formats import channels, messages
from monitoring.formats.messages import Message
from monitoring.models import Limit, Series
from monitoring.status import cells, file_batches, inbox
from monitoring.status.file_batches import Placed
from monitoring.status.formats import FORMATS
from monitoring.status.gcf import GcfTable
from monitoring.status.metric_names import Names
from stations import columns as naming
from stations.directory import Directory
from stations.models import Station

_MANY_ROWS = 20
_NAMING = ("time", "network", "station")
_NAMING_A_CHANNEL = (*_NAMING, "location", "channel")


def station_code(row: Row, batch: Batch) -> str:
    """Return the station that a table's row names, with the network from its own column."""
    return _place(row, batch)[0]


def _place(row: Row, batch: Batch) -> tuple[str, str]:
    """Return the station that a table's row names, and its LOC.CHA or ""."""
    code, channel = row["station"] or "", ""
    if channels.is_code(row["channel"]):
        location = "" if row["location"] is None else str(row["location"])
        code, channel = channels.split(code, row["channel"], location)
    elif code.count(".") >= 2:
        code, channel = channels.split(code)
    code = code or batch.options.station
    return f"{row['network']}.{code}" if row["network"] and "." not in code else code, channel


def _message(row: Row, batch: Batch, metrics: dict[str, str]) -> Message:
    """Return the message that a table's row makes. `metrics` has the metric of each column."""
    station, channel = _place(row, batch)
    message = Message(station, row["time"], {}, channel=channel)
    if "metric" not in row.values:
        _add_columns(message, row, metrics, batch.table.units)
    elif not row["metric"] or "value" not in row.values:
        raise FieldRefusal("metric", "each row needs a metric and a value")
    elif row["value"] is not None:
        metric = messages.metric_name(row["metric"], row["metric"])
        if unit := row["unit"] or batch.table.units.get("value"):
            message.units[metric] = unit[:20]
        cells.put(message, metric, row["value"])
    return message


def _add_columns(
    message: Message, row: Row, metrics: dict[str, str], units: dict[str, str]
) -> None:
    """Add the readings of a row that has a column for each metric."""
    naming_columns = _NAMING_A_CHANNEL if message.channel else _NAMING
    for column, cell in row.values.items():
        if cell is None or column in naming_columns:
            continue
        name = metrics.get(column, column)
        metric = messages.metric_name(name, name)
        if column in units:
            message.units[metric] = units[column][:20]
        if column in _NAMING_A_CHANNEL:
            # It names no channel in this row, so it is a reading, as a radio's channel 6 is.
            cells.put(message, metric, cells.parse(cell, Notation()))
        elif type(cell) is float:
            message.readings[metric] = cell
        else:
            cells.put(message, metric, cell)


class _Addresser:
    """Finds the station of each of a file's messages, or refuses the row."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.directory = Directory()
        self.sender = inbox.only_station(batch.actor)
        self.latest = times.now() + inbox.CLOCK_SLACK
        spelling = Names()
        written = (re.split(r"[(\[]", heading)[0].strip() for heading in batch.table.headings)
        self.metrics = {slug(heading): spelling.of_heading(heading) for heading in written}

    def of_row(self, row: Row) -> Iterable[Placed]:
        """Return a row's messages, or refuse the row before any of them is taken."""
        found = row["messages"]
        if isinstance(found, Spool):
            for message in found:
                self._station(message)
            return ((self._station(message), message.time, row.line, message) for message in found)
        if not isinstance(found, list):
            found = [_message(row, self.batch, self.metrics)]
        return [(self._station(message), message.time, row.line, message) for message in found]

    def _station(self, message: Message) -> int:
        if not (message.station or self.sender):
            raise StationNeeded(
                option_hints.compose("this names no station: give one with ", option_hints.STATION)
            )
        station = self.directory.station(message.station or self.sender)
        inbox.check_sender(station.code, self.batch.actor)
        if message.time > self.latest:
            raise FieldRefusal("time", f"{times.iso(message.time)} is in the future")
        message.station = station.code
        return station.pk


def placed_messages(batch: Batch) -> Iterator[Placed]:
    """Yield the messages of a file's good rows, and note the problems of the others."""
    addresser, table = _Addresser(batch), batch.table
    for row in batch.rows:
        try:
            yield from addresser.of_row(row)
        except Refusal as error:
            problem = batch.problem(row.line, error)
            if isinstance(table, GcfTable) and row.line in table.data:
                # Its data blocks are passed over only if the row is listed.
                table.problems.append(problem)
            else:
                table.note_bad_row([problem])


def load(batch: Batch) -> None:
    """Store a file of status. What the API would hold is refused, as its sender can mend it."""
    names = set(batch.rows[0].values if batch.rows else ())
    if "metric" in names and (extra := names - {*_NAMING_A_CHANNEL, "metric", "value", "unit"}):
        batch.warn(f"columns ignored: {', '.join(sorted(extra))}")
    newest = Series.objects.aggregate(pk=Max("pk"))["pk"] or 0
    file_batches.store(batch, placed_messages(batch))
    _warn_of_limits(batch, Series.objects.filter(pk__gt=newest))
    hooks.status_loading.send(batch)
    _say_once(batch)


def _warn_of_limits(batch: Batch, new: QuerySet[Series]) -> None:
    """Say which limits leave it in doubt how the file's new series are judged."""
    if batch.actor.may("operate"):
        metrics = new.exclude(unit="").filter(metric__in=Limit.objects.values("metric"))
        batch.table.warnings += unit_doubts.find(metrics.values_list("metric", flat=True))


def _default_station(actor: Actor) -> str:
    """Return the sender's one station, or the installation's if it has only one, or else ""."""
    if actor.stations:
        return inbox.only_station(actor)
    codes = Station.objects.values_list("code", flat=True)[:2]
    return codes[0] if len(codes) == 1 else ""


def _say_once(batch: Batch) -> None:
    """Report a long log of an unknown station as one error, and not as one for each line."""
    table, causes = batch.table, {problem.cause for problem in batch.table.problems}
    is_all_bad = len(table.problems) + table.unlisted == table.count
    if not table.headings and len(causes) == 1 and is_all_bad and table.count > _MANY_ROWS:
        once = Problem(None, "", causes.pop(), needs_station=table.problems[0].needs_station)
        table.problems, table.count, table.unlisted = [once], 0, 0


STATUS = Kind(
    "status",
    "State of health: a table, JSON, a health report, or a datalogger's own file or log.",
    (
        Column(
            "time",
            columns.time,
            "When it was measured.",
            required=True,
            aliases=("timestamp", "date"),
        ),
        replace(naming.station(required=True), supplied_by="channel"),
        Column(
            "metric",
            columns.text(messages.MAX_METRIC),
            "With value, in place of a column per metric.",
        ),
        Column("value", cells.parse, "A number, true or false, or short text."),
        naming.channel(),
        Column(
            "unit", columns.text(messages.MAX_TEXT), "Of the value, such as V.", aliases=("units",)
        ),
    ),
    load,
    formats=FORMATS,
    other_columns=cells.parse,
    action="send-status",
    note_refused=inbox.note_refused,
    default_station=_default_station,
)

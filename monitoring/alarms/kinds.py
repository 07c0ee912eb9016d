"""Taking in limits."""

from functools import partial

from arraycenter import units
from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Notation, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS, Row
from arraycenter.intake.upsert import upsert
from arraycenter.locks import Lock, acquire_lock
from monitoring.alarms import breaches, limits, unit_doubts
from monitoring.models import Limit, Severity
from monitoring.status.metric_names import Names
from monitoring.undo import Limits
from stations.directory import Directory

STATIONS = Column(
    "station",
    text(40),
    "NET.STA, or a pattern such as XX.B*. Empty for all.",
    aliases=("stations", "pattern"),
)


def _edge(cell: str, notation: Notation) -> float:
    return (
        float(columns.FLAGS[cell.lower()])
        if cell.lower() in columns.FLAGS
        else Number()(cell, notation)
    )


def _unit(row: Row, batch: Batch) -> dict[str, str]:
    """Return the unit that a row or the headings give, as in `Low (V)`, if the file gives any."""
    written = [row["unit"], *map(batch.table.units.get, ("low", "high", "hysteresis"))]
    given = sorted({units.normalise(unit) for unit in written if unit})
    if len(given) > 1:
        raise FieldRefusal("unit", f"a limit has one unit, and this has {' and '.join(given)}")
    return {"unit": given[0]} if given else row.given("unit", empty="")


def _verify(batch: Batch, limit: Limit) -> None:
    limits.verify(limit)
    if unit := unit_doubts.evident_unit(limit):
        limit.unit = unit
        batch.warn(f"the {limit} has no unit, and is given {unit}, in which its readings fit it")


def load(batch: Batch) -> None:
    acquire_lock(Lock.STATUS)
    directory, names, entries = Directory(), Names(), []
    for row in batch.rows:
        with batch.at(row.line):
            values = (
                row.given("metric", "low", "high")
                | row.given("hysteresis", empty=0.0)
                | row.given("samples", empty=1)
                | _unit(row, batch)
            )
            values["metric"] = names.known(row["metric"]) or row["metric"]
            values["station"] = limits.clean_station_pattern(
                row["station"] or batch.options.station, directory
            )
            entries.append(
                (row.line, values | {"severity": row["severity"] or Severity.WARNING.value})
            )
    key = ["station", "metric", "severity"]
    changed = upsert(batch, Limit, key, entries, Limit.objects.all(), partial(_verify, batch))
    if names.sent and (unheard := sorted({limit.metric for limit in changed} - names.sent)):
        batch.warn(f"no station has sent these metrics yet: {', '.join(unheard[:20])}")
    for remark in unit_doubts.find(limit.metric for limit in changed):
        batch.warn(remark)
    breaches.apply_changed_limits(limit.metric for limit in changed)


LIMITS = Kind(
    "limits",
    "When a station's reading is an alarm.",
    (
        STATIONS,
        Column("metric", text(100), "As the stations name it.", required=True),
        Column("low", _edge, "Below this is an alarm.", aliases=("min", "minimum")),
        Column(
            "high",
            _edge,
            "Above this is an alarm. For a flag, 0 makes true an alarm.",
            aliases=("max", "maximum"),
        ),
        Column("hysteresis", Number(0), "How far back inside the value must come to close it."),
        Column(
            "samples",
            Number(1, limits.MAX_SAMPLES, whole=True),
            "How many readings in a row open it. By default, 1.",
        ),
        Column(
            "severity",
            columns.choice(Severity.values),
            "Warning (the default) or critical.",
            aliases=("level",),
        ),
        Column(
            "unit",
            text(units.MAX_LENGTH),
            "Such as V or °C. If empty, that of the readings.",
            aliases=("units",),
        ),
    ),
    load,
    undoing=Limits(),
    max_rows=MAX_HELD_ROWS,
)

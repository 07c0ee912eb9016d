"""Taking in a table of how stations report, their next visits and their endurance."""

from datetime import date, datetime

from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Number
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.upsert import upsert
from remote.visits import planning
from stations import columns as naming
from stations.directory import Directory
from stations.models import Reporting, Station

DAYS = ("d", "days")
_REPORTING = {
    **dict.fromkeys(("rare", "rarely", "reports_rarely"), Reporting.INFREQUENT.value),
    **dict.fromkeys(("regularly", "reports_regularly", "online"), Reporting.REGULAR.value),
}


def load(batch: Batch) -> None:
    directory, entries = Directory(), []
    for row in batch.rows:
        with batch.at(row.line):
            values = row.given(*planning.FIELDS) | row.given("reporting", empty="regular")
            if values.get("next_visit"):
                values["next_visit"] = _day(values["next_visit"], batch)
            code = directory.station(row["station"] or batch.options.station).code
            entries.append((row.line, {"code": code, **values}))
    for station in upsert(
        batch, Station, ["code"], entries, Station.objects.all(), planning.verify
    ):
        planning.close_silence_alarms(station)


def _day(time: datetime, batch: Batch) -> date:
    """Return the date as it was written, in the file's time zone."""
    return time.astimezone(batch.options.zone).date()


VISITS = Kind(
    "visits",
    "Which stations report rarely or are offline, their next visits, and their endurance.",
    (
        naming.station(required=True),
        Column(
            "reporting",
            columns.choice(Reporting.values, _REPORTING),
            "regular, infrequent or offline. Empty for regular.",
        ),
        Column("next_visit", columns.end_time, "The day of the next visit."),
        Column("complete_until", columns.time, "All data up to this time has come in."),
        Column("battery_days", Number(), "How long a new battery lasts.", units=DAYS),
        Column("battery_since", columns.time, "When it was new. Empty for the station's start."),
        Column("storage_days", Number(), "How long empty storage lasts.", units=DAYS),
        Column("storage_gb", Number(), "How much it holds.", units=("gb",)),
        Column("storage_since", columns.time, "When it was empty. Empty for the station's start."),
    ),
    load,
    max_rows=MAX_HELD_ROWS,
)

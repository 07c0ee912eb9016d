"""The lists of deployments, syncs, corrections and their files."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from seafloor import clock_columns, clocks, corrected_files
from seafloor.models import Correction, Deployment
from stations import filters as naming
from waveforms.archive import paths

OFFSET = Column("offset_s", "Offset at recovery", "number", "s", 4, source="clock.offset_s")
DRIFT = Column("drift_s_per_year", "Drift", "number", "s/year", 3, "clock.drift_s_per_year")
STATE = Column("state", "Syncs", "state", source="finding.state")
REASON = Column("reason", "Why", "prose", source="finding.reason")
STATION = Column("station", source="station.code", link="get_absolute_url", sort="station__code")
START = Column("start", "Deployed", "time", sort="start")
END = Column("end", "Recovered", "time", sort="end")
SIGNS = "An offset is instrument minus reference: a fast clock has a positive one."


def _in_state(rows: QuerySet[Deployment], _: str, state: str) -> QuerySet[Deployment]:
    return rows.filter(pk__in=[row.pk for row in rows if row.finding.state == state])


class DeploymentFilters(filters.Filters):
    start_field, end_field = "start", "end"
    station = naming.station("station__code")
    network = naming.network("station__code")
    state = filters.choice(
        "", "Syncs", [(word, word.capitalize()) for word in clocks.WORST_FIRST], method=_in_state
    )


def _exported(name: str) -> Column:
    return Column(name, source=lambda row: clock_columns.text_cells(row.clock)[name], shown=False)


DEPLOYMENTS = Listing(
    "Deployments",
    DeploymentFilters,
    [STATION, START, END, OFFSET, DRIFT, STATE, REASON]
    + [_exported(column.name) for column in clock_columns.COLUMNS],
    "There are no ocean-bottom deployments yet. Import obsinfo's file or a table, or add one.",
    "seafloor/deployments.html",
    imports="deployments",
)


def syncs(deployment: Deployment) -> Table:
    def shown(time: Any) -> str:
        return f"{time:%Y-%m-%d %H:%M:%S.%f}"[:-2] if time else "not read"

    columns = (
        Column("instrument", kind="prose", unit="UTC"),
        Column("reference", kind="prose", unit="UTC"),
        Column("offset", kind="number", unit="s", digits=4),
    )
    rows = [
        {"instrument": shown(s.instrument), "reference": shown(s.reference), "offset": s.offset_s}
        for s in deployment.clock.syncs
    ]
    return Table("syncs", "Syncs", columns, rows, SIGNS, "None has been entered.")


class CorrectionFilters(filters.Filters):
    class Meta:
        model = Correction
        fields = ["run"]


def corrections(listed: Iterable[Correction]) -> Table:
    return Table.from_records(
        listed,
        Column("time", kind="time", link="get_absolute_url"),
        Column("source", "Data", "prose"),
        Column("summary", "Files", "prose"),
        empty="None yet.",
    )


def files(correction: Correction, numbered: list[tuple[int, dict[str, Any]]]) -> Table:
    columns = (
        Column("file", kind="prose"),
        Column("state", kind="state"),
        Column("corrected", "Records corrected", "count"),
        Column("least_s", "Least correction", "number", "s", 4),
        Column("most_s", "Greatest", "number", "s", 4),
        Column("notes", kind="prose"),
    )
    rows = []
    for number, file in numbered:
        link = reverse("corrected-file", args=[correction.pk, number])
        texts = {"file": paths.shown(file["file"]), "notes": "; ".join(file["notes"])}
        links = {"file": link} if file["state"] == corrected_files.WRITTEN else {}
        rows.append(file | texts | {LINKS: links})
    return Table("files", "Files", columns, rows, empty="No file has been dealt with.")

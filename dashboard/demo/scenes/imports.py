"""A carrier's simulated outage reports: its own headings are mapped once, and then remembered."""

from datetime import timedelta

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from arraycenter.intake.options import Options
from arraycenter.intake.undo.playback import undo
from dashboard.demo.lasa_record import take_in

MAPPING = (
    ("Circuit end", "station"),
    ("Went down", "start"),
    ("Minutes out", "duration (min)"),
    ("Class", "cause"),
    ("Our ref", "ticket"),
)


def load() -> None:
    name, options = "simulated-carrier-report-wrong-site.csv", Options(mapping=MAPPING)
    if mistake := take_in("interruptions", name, _report("B1"), options).source:
        undo(mistake, SERVICE)
    take_in("interruptions", "simulated-carrier-report.csv", _report("B2"))


def _report(station: str) -> str:
    day = times.now().date() - timedelta(days=1)
    rows = [
        "Circuit trouble report",
        "Circuit end;Went down;Minutes out;Class;Our ref;Remarks",
        f"{station};{day:%d %b %Y} 04:10;2,5;Telemetry;T-4471;Simulated for the demo.",
        f"{station};{day:%d %b %Y} 09:35;1,5;Telemetry;T-4472;Simulated for the demo.",
    ]
    return "\r\n".join([*rows, ""])

"""The reports that are issued regularly, and can be subscribed to."""

from dataclasses import dataclass

from arraycenter.errors import FieldRefusal, quoted
from reports.cadence import Cadence
from reports.receivers import DEFECTIVE_CHANNELS


@dataclass(frozen=True)
class Series:
    """A kind of report that is issued at one cadence."""

    name: str
    title: str
    # Its name in the catalogue.
    kind: str
    cadence: Cadence


SERIES = {
    series.name: series
    for series in [
        Series(DEFECTIVE_CHANNELS, "Defective channels", DEFECTIVE_CHANNELS, Cadence.WEEKLY),
        Series("interruption-log", "Interruption log", "interruption-log", Cadence.WEEKLY),
        Series("daily-digest", "Daily digest", "daily-digest", Cadence.DAILY),
        Series("operations-monthly", "Monthly operations report", "operations", Cadence.MONTHLY),
        Series(
            "operations-quarterly", "Quarterly operations report", "operations", Cadence.QUARTERLY
        ),
    ]
}
CHOICES = [(name, series.title) for name, series in SERIES.items()]


def named(name: str) -> Series:
    """Return a series by its own name or its report's, so that `operations` is the monthly one."""
    for series in SERIES.values():
        if name in (series.name, series.kind):
            return series
    raise FieldRefusal(
        "report", f"{quoted(name)} is not one of the mailed reports: {', '.join(SERIES)}."
    )

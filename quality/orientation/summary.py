"""A verdict on a sensor's orientation, as the command, the API and the page give it."""

from collections.abc import Sequence
from typing import Any

from arraycenter import times
from arraycenter.output.shape import Column
from quality.orientation.analysis.verdicts import Orientation
from waveforms import spans

COLUMNS = (
    Column("channel", kind="code"),
    Column("verdict", kind="state"),
    Column("azimuth_deg", "Azimuth", "number", "°", 1),
    Column("stated_deg", "Stated", "number", "°", 1),
    Column("uncertainty_deg", "Uncertainty", "number", "°", 1),
    Column("events", "Earthquakes", "count"),
    Column("fault"),
)


def of_sensor(channel: str, history: Sequence[Orientation]) -> dict[str, Any]:
    """Return a sensor's latest verdict as JSON holds it, with those before it under `earlier`."""
    *earlier, latest = map(_of_period, history)
    return {"channel": channel, **latest, "earlier": earlier}


def _of_period(found: Orientation) -> dict[str, Any]:
    fit = found.fit
    return {
        "azimuth_deg": fit.azimuth if fit else None,
        "stated_deg": found.stated.azimuth,
        "uncertainty_deg": fit.uncertainty if fit else None,
        "events": len(fit.times) if fit else 0,
        "verdict": found.verdict,
        "fault": found.fault.value if found.fault else None,
        "second_azimuth_deg": found.second_azimuth,
        "first_event": times.iso(spans.from_seconds(fit.times[0])) if fit else None,
        "last_event": times.iso(spans.from_seconds(fit.times[-1])) if fit else None,
        "note": found.words,
    }

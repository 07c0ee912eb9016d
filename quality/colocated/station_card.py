"""What a station's page shows of how its sensors compare with each other."""

from dataclasses import dataclass
from datetime import date

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from arraycenter.output.shape import Column, Table
from quality.colocated.analysis import comparison
from quality.colocated.analysis.comparison import ANGLE, GAIN, QUANTITIES, Comparison
from quality.models import CheckResult, SiteDay
from quality.orientation.analysis.verdicts import FAILED, PASSED, UNKNOWN
from waveforms import spans

SHOWN_DAYS = 120
_COLUMNS = (
    Column("channel", kind="code"),
    Column("against", kind="code"),
    Column("state", kind="state"),
    Column("gain", kind="number", digits=2),
    Column("angle", "Off its azimuth", "number", "°", 1),
    Column("coherence", "Correlation", "number", digits=2),
    Column("note", kind="prose"),
)


@dataclass(frozen=True)
class SiteCard:
    date: date
    table: Table
    figures: list[Figure]
    note: str


def card(station: str) -> SiteCard | None:
    """Return the latest day that told something, and the days before it as plots."""
    rows = list(SiteDay.objects.filter(station=station).order_by("-date")[:SHOWN_DAYS])
    if not rows:
        return None
    days = {row.date: [Comparison(**fields) for fields in row.comparisons] for row in rows}
    shown = next((day for day, found in days.items() if any(c.judged for c in found)), rows[0].date)
    results = CheckResult.objects.filter(
        channel__station__code=station,
        quantity__in=QUANTITIES,
        time=spans.moment(spans.midnight(shown)),
    ).select_related("channel")
    rulings = {(result.channel.code, result.quantity): result for result in results}
    table = Table(
        "comparisons",
        "",
        _COLUMNS,
        [_row(found, rulings) for found in days[shown]],
        empty="The sensors have no band in common, or are too far apart. A short-period sensor "
        "needs its response in the inventory.",
    )
    plots = [_figure(days, GAIN), _figure(days, ANGLE)]
    return SiteCard(shown, table, [plot for plot in plots if plot.data], rows[0].note)


def _row(found: Comparison, rulings: dict[tuple[str, str], CheckResult]) -> dict[str, object]:
    state, note = _state(found, rulings)
    return {
        "channel": _short(found.channel),
        "against": " ".join(map(_short, found.references)),
        "state": state,
        "gain": found.gain,
        "angle": found.angle,
        "coherence": found.coherence,
        "note": note,
    }


def _state(found: Comparison, rulings: dict[tuple[str, str], CheckResult]) -> tuple[str, str]:
    """Return a comparison's state, and what was wrong or what would make it known."""
    keys = [(found.channel, name) for name, verdict in found.verdicts.items() if verdict == FAILED]
    ruled = [rulings[key] for key in keys if key in rulings]
    if failures := [result for result in ruled if result.verdict == FAILED]:
        state = FAILED if any(result.conclusive for result in failures) else "unconfirmed"
        return state, " ".join(result.words for result in failures)
    if keys:
        return UNKNOWN, "They differ, and this channel is not the cause."
    if not found.judged:
        return UNKNOWN, "The ground did not move enough for both. It takes an earthquake."
    if found.gain is None:
        return "in part", "The gain takes both sensitivities in the inventory."
    if found.angle is None:
        return "in part", "Polarity and angle take both azimuths in the inventory."
    if found.verdicts[GAIN] != PASSED or abs(found.angle) > comparison.ANGLE_LIMIT:
        return "in part", "It is near a limit, or the ground between the sensors may explain it."
    return PASSED, f"At {found.band}."


def _short(code: str) -> str:
    return code.split(".", 2)[2].removeprefix(".")


def _figure(days: dict[date, list[Comparison]], quantity: str) -> Figure:
    """Return each pair's gain or angle by day. The way back mirrors it, and is left out."""
    series: dict[str, list[tuple[str, float]]] = {}
    for day, comparisons in sorted(days.items()):
        for found in comparisons:
            value = found.gain if quantity == GAIN else found.angle
            is_vertical_angle = quantity == ANGLE and len(found.references) == 1
            if value is not None and not is_vertical_angle and found.channel > found.references[0]:
                name = f"{_short(found.channel)} to {_short(found.references[0])[:-1]}"
                series.setdefault(name, []).append((day.isoformat(), round(value, 3)))
    traces = [_trace(number, *each) for number, each in enumerate(series.items())]
    layout = {"xaxis": {"type": "date"}, "showlegend": True}
    if quantity == GAIN:
        tolerance = figures.band(1 / comparison.GAIN_LIMIT, comparison.GAIN_LIMIT)
        axis = figures.axis("Ratio", rangemode="tozero")
        return Figure("Gain", traces, layout | {"yaxis": axis, "shapes": [tolerance]})
    tolerance = figures.band(-comparison.ANGLE_LIMIT, comparison.ANGLE_LIMIT)
    axis = figures.axis("Off its azimuth (°)")
    return Figure("Angle", traces, layout | {"yaxis": axis, "shapes": [tolerance]})


def _trace(number: int, name: str, points: list[tuple[str, float]]) -> Trace:
    colour = f"@series-{number % 7 + 1}"
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": figures.label(name),
        "x": [day for day, _ in points],
        "y": [value for _, value in points],
        "line": {"color": colour},
        "marker": {"color": colour},
    }

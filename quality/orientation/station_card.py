"""What a station's page shows of its sensors' orientation."""

from dataclasses import dataclass

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from quality.orientation import accepting, judging
from quality.orientation.accepting import Offer
from quality.orientation.analysis import azimuths, bearings, verdicts
from quality.orientation.analysis.sensors import wrapped
from quality.orientation.archive import StationArchive
from quality.orientation.judging import SensorHistory
from waveforms import spans

_MARKERS = {bearings.P: ("circle", "@series-1"), bearings.RAYLEIGH: ("diamond", "@series-2")}


@dataclass(frozen=True)
class SensorCard:
    channel: str
    verdict: str
    words: str
    earlier: list[str]
    offer: Offer | None
    figure: Figure | None


def cards(code: str) -> list[SensorCard]:
    """Return a card for each three-component sensor of a station that has waveforms."""
    station = StationArchive(code)
    return [_card(station, history) for history in judging.histories(station)]


def _card(station: StationArchive, history: SensorHistory) -> SensorCard:
    latest = history.latest
    vertical = judging.vertical_verdict(station, history.sensor, latest)
    earlier = [
        f"Until {spans.from_seconds(period.bearings[-1].time):%Y-%m-%d}: {period.words}"
        for period in history.periods[:-1]
    ]
    return SensorCard(
        channel=history.sensor.code,
        verdict=latest.verdict,
        words=judging.words(latest, vertical),
        earlier=earlier,
        offer=accepting.offer(station, history),
        figure=_figure(history) if latest.bearings else None,
    )


def _figure(history: SensorHistory) -> Figure:
    """Return each wave's azimuth against time, with the mean and the tolerance."""
    latest = history.latest
    stated = latest.stated.azimuth
    # The axis runs on through north, so that 359° lies beside 1°.
    middle = latest.fit.azimuth if latest.fit else stated or 0
    if stated is not None:
        middle = stated + wrapped(middle - stated)
    layout = {"yaxis": figures.axis("Azimuth (°)"), "xaxis": {"type": "date"}, "showlegend": True}
    if stated is not None:
        layout["shapes"] = [figures.band(stated - verdicts.TOLERANCE, stated + verdicts.TOLERANCE)]
    traces = [_waves(history, wave, middle) for wave in _MARKERS]
    return Figure(
        f"Azimuth of {history.sensor.code} by each earthquake",
        [trace for trace in (*traces, _means(history, middle)) if trace["x"]],
        layout | {"hovermode": "closest"},
    )


def _near(azimuth: float, middle: float) -> float:
    return round(middle + wrapped(azimuth - middle), 1)


def _moment(seconds: float) -> str:
    return figures.moment(spans.from_seconds(seconds))


def _waves(history: SensorHistory, wave: str, middle: float) -> Trace:
    points = [
        (bearing, azimuths.azimuth_from(bearing, period.stated, period.mirrored))
        for period in history.periods
        for bearing in period.bearings
        if bearing.wave == wave
    ]
    symbol, colour = _MARKERS[wave]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": f"{wave} wave",
        "x": [_moment(bearing.time) for bearing, _ in points],
        "y": [_near(azimuth, middle) for _, azimuth in points],
        "error_y": {
            "array": [round(bearing.sigma, 1) for bearing, _ in points],
            "color": f"{colour}/40",
            "thickness": 1,
            "width": 0,
        },
        "text": [f"from {b.back_azimuth:.0f}°, {b.distance:.0f}° away" for b, _ in points],
        "marker": {"symbol": symbol, "color": colour, "size": 8},
        "hovertemplate": "%{y}°, %{text}",
    }


def _means(history: SensorHistory, middle: float) -> Trace:
    times: list[str | None] = []
    values: list[float | None] = []
    for fit in (period.fit for period in history.periods if period.fit):
        times += [_moment(fit.times[0]), _moment(fit.times[-1]), None]
        values += [_near(fit.azimuth, middle), _near(fit.azimuth, middle), None]
    return {
        "type": "scatter",
        "mode": "lines",
        "name": "Measured",
        "x": times,
        "y": values,
        "line": {"color": "@ink", "width": 1.5},
    }

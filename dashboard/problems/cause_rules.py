"""The rules that suggest a problem's cause. Each says what it saw, or says nothing.

To add one, put what it needs to know in `Evidence`, fill that in in `cause_evidence.py`, and list
the rule in `RULES`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from arraycenter import intervals, times, units
from dashboard.problems import sun

# A battery's last reading must be this close to the outage to say anything about it.
BATTERY_READING_LIFE = timedelta(hours=6)
# Shares of the highest recent reading: the least fall that counts, one that counts although it
# ends within the limit, and one that needs no limit.
LEAST_FALL, CLEAR_FALL, COLLAPSE = 0.03, 0.08, 0.2
FLAT_PERCENT = 10
# A lead-acid battery under 11.8 V for each 12 V is nearly flat. A charged one is below 15.5 V.
FLAT_V, FULL_V, BANKS = 11.8, 15.5, (1, 2, 4)
# The nights that are looked back on, and how many must show the same.
NIGHTS_SEEN, FEWEST_NIGHTS = timedelta(days=14), 3
SHORTEST_DROPOUT = timedelta(minutes=20)
# A panel gives nothing until the sun is this high, and a battery is charged by an hour after noon.
DARK_DEG, LATEST_RETURN_DEG = 3.0, 15.0
# The stations behind a relay are last heard within this time of each other, or their heartbeat.
TOGETHER = timedelta(minutes=15)
# A crew writes its times down roughly, and a fault that it left may take a while to show.
BEFORE_VISIT, AFTER_VISIT = timedelta(minutes=30), timedelta(hours=2)


class LikelyCause(NamedTuple):
    """One of the log's causes, and the evidence for it in a sentence."""

    cause: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.cause.capitalize()}. {self.evidence}"


class Battery(NamedTuple):
    """Some readings from the two days up to an outage, in order. The last is the very last."""

    readings: Sequence[tuple[datetime, float]]
    unit: str = "V"
    low_limit: float | None = None


class Visit(NamedTuple):
    """Work at the station. `words` follows "It began at", as in "the swap of ..."."""

    start: datetime
    end: datetime
    words: str


class Relay(NamedTuple):
    """A link, when each station behind it lost its data, and how many of them did not."""

    name: str
    stopped: Sequence[datetime]
    spared: int = 0
    heartbeat: timedelta = timedelta(0)


@dataclass
class Evidence:
    """What is known around a problem. Whatever is not known keeps its default."""

    now: datetime
    start: datetime
    end: datetime | None = None
    # A check finds a fault only when it runs, so the fault began somewhere in this period.
    began_between: tuple[datetime, datetime] | None = None
    waveforms_stopped: bool = False
    # Status has come from well after the start.
    status_came: bool = False
    # Latitude and longitude, in degrees.
    position: tuple[float, float] | None = None
    # The station's outages of the nights and days before.
    earlier_outages: list[tuple[datetime, datetime]] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    relay: Relay | None = None
    # When a silence ended, if the waveforms have not come back with the status.
    status_returned: datetime | None = None


def all_behind_one_relay(evidence: Evidence) -> LikelyCause | None:
    relay = evidence.relay
    if relay is None or relay.spared or len(relay.stopped) < 2 or evidence.status_came:
        return None
    spread = max(relay.stopped) - min(relay.stopped)
    if spread > TOGETHER + relay.heartbeat:
        return None
    when = f"within {times.describe(spread)} of each other" if spread.seconds else "together"
    count = len(relay.stopped)
    subject = "Both stations" if count == 2 else f"All {count:,} stations"
    return LikelyCause("telemetry", f"{subject} that were working behind {relay.name} went {when}.")


def drops_out_before_dawn(evidence: Evidence) -> LikelyCause | None:
    position = evidence.position
    if position is None or evidence.status_came or not is_dark(evidence.start, position):
        return None
    if not _fits_a_night(evidence.start, evidence.end, position, evidence.now):
        return None
    earlier = _dropouts_before(evidence)
    nightly = [(start, end) for start, end in earlier if _fits_a_night(start, end, position, end)]
    nights = {(end + timedelta(hours=position[1] / 15)).date() for _, end in nightly}
    # A station that drops out at all hours does so in some nights too.
    if len(nights) + 1 < FEWEST_NIGHTS or 3 * len(nightly) < 2 * len(earlier):
        return None
    return LikelyCause(
        "power",
        f"It dropped out in the dark, as on {len(nights)} other nights of the last "
        f"{NIGHTS_SEEN.days}, when it came back with the sun.",
    )


def is_dark(time: datetime, position: tuple[float, float]) -> bool:
    return sun.elevation(time, *position) < DARK_DEG


def _dropouts_before(evidence: Evidence) -> list[tuple[datetime, datetime]]:
    """Return the earlier outages that count, with those that several records show as one."""
    spans = intervals.union(intervals.span(*outage) for outage in evidence.earlier_outages)
    zone = evidence.start.tzinfo
    outages = [(datetime.fromtimestamp(a, zone), datetime.fromtimestamp(b, zone)) for a, b in spans]
    return [
        (start, end)
        for start, end in outages
        if evidence.start - NIGHTS_SEEN <= start and end < evidence.start
        if end - start >= SHORTEST_DROPOUT
    ]


def _fits_a_night(
    start: datetime, end: datetime | None, position: tuple[float, float], now: datetime
) -> bool:
    """Return whether an outage began in the dark and ended in the next morning, or still may."""
    longitude = position[1]
    to_deadline = (LATEST_RETURN_DEG - sun.hour_angle(start, longitude)) % 360
    deadline = start + timedelta(hours=to_deadline / 15)
    if not is_dark(start, position) or (end or now) > deadline:
        return False
    return end is None or sun.elevation(end, *position) > 0


def battery_fell(evidence: Evidence) -> LikelyCause | None:
    if evidence.status_came:
        return None
    for battery in evidence.batteries:
        if len(battery.readings) < 2:
            continue
        last_time, last = battery.readings[-1]
        peak_time, peak = max(battery.readings, key=lambda reading: (reading[1], reading[0]))
        is_fresh = evidence.start - last_time <= BATTERY_READING_LIFE
        lowest = min(value for _, value in battery.readings)
        has_fallen = peak > 0 and last <= peak * (1 - LEAST_FALL) and last <= lowest + 0.01 * peak
        if is_fresh and has_fallen and _is_flat(battery, peak):
            unit = f" {battery.unit}".rstrip()
            return LikelyCause(
                "power",
                f"The battery fell from {_rounded(peak)}{unit} to {_rounded(last)}{unit} in the "
                f"{times.describe(last_time - peak_time)} before the station went.",
            )
    return None


def _rounded(value: float) -> str:
    return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"


def _is_flat(battery: Battery, peak: float) -> bool:
    """Return whether the last reading is low, and not just the usual fall of a night."""
    last_time, last = battery.readings[-1]
    is_drained = _is_drained(peak, last, battery.unit)
    if battery.low_limit is not None:
        # A regulator may cut the load off before the battery reaches the limit.
        return last < battery.low_limit or (is_drained and last <= peak * (1 - CLEAR_FALL))
    if is_drained or not _is_voltage(battery.unit):
        return is_drained
    ages = [(last_time - time, value) for time, value in battery.readings]
    usual = [value for age, value in ages if age >= timedelta(hours=12)]
    has_a_day = ages[0][0] >= timedelta(hours=24)
    return last <= peak * (1 - COLLAPSE) or (has_a_day and last < 0.93 * min(usual))


def _is_voltage(unit: str) -> bool:
    return not unit or units.convertible(unit, "V")


def _is_drained(peak: float, last: float, unit: str) -> bool:
    """Return whether a charge in percent, or a lead-acid bank's voltage, has fallen to flat."""
    if unit == "%":
        return last <= FLAT_PERCENT
    if not _is_voltage(unit):
        return False
    peak_v, last_v = (units.convert(value, unit or "V", "V") for value in (peak, last))
    return any(FLAT_V * n <= peak_v <= FULL_V * n and last_v < FLAT_V * n for n in BANKS)


def began_at_a_visit(evidence: Evidence) -> LikelyCause | None:
    if evidence.status_returned and evidence.status_came:
        return None  # A visit would explain the silence, which is over.
    for visit in sorted(evidence.visits, reverse=True):
        when = f"{visit.start:%Y-%m-%d %H:%M} UTC"
        if evidence.began_between:
            after, before = evidence.began_between
            if after < visit.end and visit.start <= before:
                text = f"It was first found after {visit.words}, at {when}."
                return LikelyCause("maintenance", text)
        elif visit.start - BEFORE_VISIT <= evidence.start <= visit.end + AFTER_VISIT:
            return LikelyCause("maintenance", f"It began at {visit.words}, at {when}.")
    return None


def status_still_comes(evidence: Evidence) -> LikelyCause | None:
    if not (evidence.waveforms_stopped and evidence.status_came):
        return None
    if evidence.end:
        text = "Status kept coming while the waveforms had stopped, so the station had power."
    else:
        text = "Status still comes while the waveforms have stopped, so power and the link work."
    return LikelyCause("equipment", text)


# The first that finds something speaks, so those with the more telling evidence come first.
RULES: list[Callable[[Evidence], LikelyCause | None]] = [
    all_behind_one_relay,
    drops_out_before_dawn,
    battery_fell,
    began_at_a_visit,
    status_still_comes,
]


def likely_cause(evidence: Evidence) -> LikelyCause | None:
    """Return what the first rule finds, or None if none finds anything."""
    return next(filter(None, (rule(evidence) for rule in RULES)), None)

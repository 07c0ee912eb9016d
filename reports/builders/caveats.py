"""What an availability figure leaves out or takes on trust, in words to go beside it."""

from arraycenter.output.shape import Column
from reports.mail_text import first_few
from waveforms.availability_arithmetic import NO_BASIS, StationUptime, Tally

MEASURED = Column("measured_pct", "Where measured", "number", "%", 3)
NAMED = 5
# The time since the latest scan is never measured, and is not worth a warning.
NOTABLE_SHARE = 0.05
NO_EVIDENCE = "unknown: no waveforms, heartbeat or log"


def without_channels(codes: list[str]) -> str:
    subject = "1 station has" if len(codes) == 1 else f"{len(codes):,} stations have"
    named = first_few(codes, NAMED)
    return f"{subject} no channels ({named}), and outages there count in no availability."


def unmeasured(stations: dict[str, StationUptime], total: Tally) -> str:
    """Return how much of a figure only the log speaks for, where it mixes that with waveforms.

    The string is empty unless that part is notable.
    """
    if total.basis != "mixed":
        return ""
    channels = [t for station in stations.values() for t in station.channels.values() if t.expected]
    if count := sum(not tally.measured for tally in channels):
        verb = "is" if count == 1 else "are"
        return f"{count:,} of {len(channels):,} channels {verb} not measured"
    share = total.logged / total.expected
    return f"{100 * share:.0f} % of the time is not measured" if share >= NOTABLE_SHARE else ""


def _without_figures(stations: dict[str, StationUptime]) -> list[str]:
    """Return the stations of which nothing is known, and such channels of the other stations."""
    names = []
    for code, station in stations.items():
        if station.total.expected or station.total.pending:
            channels = station.channels.items()
            names += sorted(name for name, tally in channels if tally.basis == NO_BASIS)
        elif station.total.unknown:
            names.append(code)
    return names


def _unknown(stations: dict[str, StationUptime], total: Tally) -> str:
    if total.expected:
        sentence = (
            f"Nothing is known of {total.unknown / 3600:,.1f} of {total.running / 3600:,.1f} "
            "channel hours, which are in no percentage."
        )
        if without_figures := _without_figures(stations):
            sentence += f" There is no figure for {first_few(without_figures, NAMED)}."
    else:
        sentence = "Availability is unknown: nothing could have shown that data was missing."
    return (
        f"{sentence} Time becomes known when its waveforms are scanned, when a station's heartbeat "
        "is watched, or when its network keeps an interruption log."
    )


def _uncounted(stations: dict[str, StationUptime], total: Tally) -> str:
    codes = [code for code, station in stations.items() if station.total.uncounted]
    return (
        f"Interruptions of {first_few(codes, NAMED)} are logged for "
        f"{total.uncounted / 3600:,.1f} channel hours of unknown time, and lower no percentage. "
        "They count once an administrator says, under Settings → Network logs, that the network "
        "keeps a log for that time."
    )


def cautions(stations: dict[str, StationUptime], total: Tally) -> list[str]:
    """Return the warnings that go beside an availability figure."""
    warnings = []
    if total.pending:
        codes = [code for code, station in stations.items() if station.total.pending]
        warnings.append(
            f"Data is pending from {first_few(codes, NAMED)}: {total.pending / 3600:,.1f} "
            "channel hours are yet to come in, and count as neither available nor missing."
        )
    elif not total.running:
        warnings.append("No channel of the inventory was running in this period.")
    if total.unknown and (
        total.unknown >= NOTABLE_SHARE * total.running or _without_figures(stations)
    ):
        warnings.append(_unknown(stations, total))
    if total.uncounted:
        warnings.append(_uncounted(stations, total))
    if unmeasured_note := unmeasured(stations, total):
        warnings.append(
            f"{unmeasured_note}. There, time counts as available unless an interruption is "
            f"logged. Where waveforms are measured, availability is "
            f"{MEASURED.show(total.measured_pct)} %."
        )
    if empty_stations := [code for code, station in stations.items() if not station.channels]:
        warnings.append(without_channels(empty_stations))
    return warnings

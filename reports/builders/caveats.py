"""What an availability figure leaves out or takes on trust, in words to go beside it."""

from arraycenter.output.shape import Column
from reports.uptime import StationUptime, Tally
from reports.wording import first_few

MEASURED = Column("measured_pct", "Where measured", "number", "%", 3)
NAMED = 5
# The time since the latest scan is never measured, and is not worth a warning.
NOTABLE_SHARE = 0.05


def without_channels(codes: list[str]) -> str:
    subject = "1 station has" if len(codes) == 1 else f"{len(codes):,} stations have"
    named = first_few(codes, NAMED)
    return f"{subject} no channels ({named}), and outages there count in no availability."


def unmeasured(stations: dict[str, StationUptime], total: Tally) -> str:
    """Empty unless the figure mixes waveforms with a notable part that only the log speaks for."""
    if total.basis != "mixed":
        return ""
    channels = [t for station in stations.values() for t in station.channels.values() if t.expected]
    if count := sum(not tally.measured for tally in channels):
        verb = "is" if count == 1 else "are"
        return f"{count:,} of {len(channels):,} channels {verb} not measured"
    share = total.logged / total.expected
    return f"{100 * share:.0f} % of the time is not measured" if share >= NOTABLE_SHARE else ""


def cautions(stations: dict[str, StationUptime], total: Tally) -> list[str]:
    found = []
    if total.pending:
        codes = [code for code, station in stations.items() if station.total.pending]
        found.append(
            f"Data is pending from {first_few(codes, NAMED)}: {total.pending / 3600:,.1f} "
            "channel hours are yet to come in, and count as neither available nor missing."
        )
    elif not total.expected:
        found.append("No channel of the inventory was running in this period.")
    if words := unmeasured(stations, total):
        found.append(
            f"{words}. Time without a measurement counts as available unless an interruption is "
            f"logged. Where waveforms are measured, availability is "
            f"{MEASURED.show(total.measured_pct)} %."
        )
    if bare := [code for code, station in stations.items() if not station.channels]:
        found.append(without_channels(bare))
    return found

"""The operations report's summary: a topic, and a sentence or two on it."""

from typing import Any

from arraycenter.output.shape import Column, Table
from arraycenter.periods import Period
from reports.mail_text import counted, percent
from waveforms.availability_arithmetic import is_enough, rests_on

Row = dict[str, Any]
SummaryLine = tuple[str, str]


def summary(*findings: SummaryLine) -> Table:
    rows = [{"topic": topic, "finding": finding} for topic, finding in findings]
    return Table("summary", "Summary", (Column("topic"), Column("finding", kind="prose")), rows)


def on_availability(
    array: Row, systems: list[Row], causes: list[Row], target: float
) -> SummaryLine:
    share, known_pct = array["availability_pct"], array["known_pct"]
    if known_pct is None:
        return "Availability", "Unknown: no channel of the inventory was running."
    if share is None:
        return "Availability", "Unknown: no waveforms, heartbeat or log speak for the period."
    finding = _against_target(share, known_pct, target)
    if below_target := [row["system"] for row in systems[:-1] if row["target"] == "missed"]:
        finding += f" Below the target: {', '.join(below_target)}."
    if causes:
        worst, lost = causes[0], sum(row["lost_hours"] for row in causes)
        finding += (
            f" Of {lost:,.0f} channel hours lost, the largest cause was “{worst['cause']}”, "
            f"with {100 * worst['lost_hours'] / lost:.0f} %."
        )
    elif array["basis"] == "log":
        finding += " This rests on the log alone, which has no interruption for the period."
    return "Availability", finding


def _against_target(share: float, known: float, target: float) -> str:
    """Return whether the availability meets the target, or that too little is known to say."""
    # Rounding must not carry a miss up to the target.
    digits = next((n for n in range(2, 7) if round(share, n) < target), 2)
    if is_enough(known):
        finding = (
            f"Data was available for {percent(share, digits)} of the expected time, which "
            f"{'meets' if share >= target else 'misses'} the target of {target:g} %."
        )
        if extent := rests_on(known):
            finding += f" This rests {extent}."
    else:
        finding = (
            f"Too little is known to judge the target of {target:g} %. Data was available for "
            f"{percent(share, digits)} of the known time, a figure that rests {rests_on(known)}."
        )
    return finding


def on_links(ranked: list[Row]) -> SummaryLine:
    if not ranked:
        return "Links", "Unknown: no station was running, or nothing is known of any."
    worst, best = (row["link_availability_pct"] for row in (ranked[0], ranked[-1]))
    if worst == 100:
        return "Links", "No interruption of a station's telemetry is logged."
    finding = f"The weakest link was that of {ranked[0]['station']}, at {percent(worst)}"
    return "Links", finding + (f"; the best reached {percent(best)}." if best > worst else ".")


def on_outages(longest: list[Row], basis: str = "log") -> SummaryLine:
    if not longest and basis not in ("log", "mixed"):
        return "Outages", "None is logged, but no log or heartbeat covers the period."
    if not longest:
        return "Outages", "No interruption is logged."
    worst = longest[0]
    return "Outages", (
        f"The longest took {worst['hours']:,.1f} h of the period from {worst['subject']}. "
        f"It began on {worst['start']:%Y-%m-%d}, and its cause is logged as “{worst['cause']}”."
    )


def on_defects(defects: list[Row], incidence: list[Row], blindness: str = "") -> SummaryLine:
    if not defects and blindness:
        return "Defects", f"Unknown: {blindness}."
    if not defects:
        return "Defects", "No defect is on record for the period."
    opened, left = (sum(row[key] for row in incidence) for key in ("opened", "open_at_end"))
    return "Defects", (
        f"{counted(opened, 'defect')} opened and {len(defects) - left:,} cleared, which left "
        f"{left:,} open. For its size, {incidence[0]['station']} had the most."
    )


def on_sensitivity(profiles: list[Row]) -> SummaryLine:
    if not profiles:
        return "Sensitivity", "Unknown: no sensitivity was measured."
    results, judged = (sum(row[key] for row in profiles) for key in ("results", "judged"))
    if not judged:
        return "Sensitivity", f"Unknown: none of {counted(results, 'result')} has a tolerance."
    within = sum((row["within_tolerance_pct"] or 0) * row["judged"] for row in profiles) / judged
    return "Sensitivity", f"Of {counted(judged, 'result')}, {percent(within)} were in tolerance."


def on_failures(array: Row, period: Period, has_record: bool = True) -> SummaryLine:
    if not has_record:
        return "Failures", "Unknown: no work order is on record up to the period's end."
    low = f"{array['mtbf_low_hours']:,.2f}"
    if not array["failures"]:
        return "Failures", f"None is on record in {period.hours:,.0f} h: MTBF is at least {low} h."
    return "Failures", (
        f"{counted(array['failures'], 'failure')} in {period.hours:,.0f} h: a mean time between "
        f"failures (MTBF) of {array['mtbf_hours']:,.2f} h, with a 90 % interval of {low} to "
        f"{array['mtbf_high_hours']:,.2f} h."
    )


def on_backlog(total: Row) -> SummaryLine:
    start, end = total["backlog_start"], total["backlog_end"]
    change = (
        f"{'grew' if end > start else 'fell'} from {start:,} to" if end != start else "stayed at"
    )
    return "Work orders", (
        f"With {total['initiated']:,} initiated and {total['completed']:,} completed, "
        f"the backlog {change} {end:,}."
    )

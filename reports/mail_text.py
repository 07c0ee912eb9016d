"""The mailed reports in words: a one-line summary, and short lists that fit a phone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from django.utils.text import Truncator

from arraycenter import times
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.wording import counted as counted
from quality import evidence
from reports.receivers import DEFECTIVE_CHANNELS
from waveforms.uptime import rests_on

Row = dict[str, Any]

# Mail programs cut off a long message, so the longer lists are left to the attachment.
MOST_DEFECTS = 40
MOST_ENTRIES = 60
MOST_OTHERS = 15
_VALUE = Column("value", kind="number")
# By kind of report, the headlines that its summary counts, each with its noun.
_COUNTED = {
    "interruption-log": {"interruptions": "interruption"},
    "daily-digest": {"alarms": "alarm", "new": "new defect", "interruptions": "interruption"},
    "operations": {"failures": "failure"},
}


@dataclass(frozen=True)
class Item:
    name: str
    figure: str = ""
    lines: list[str] = field(default_factory=list)
    link: str = ""
    follow_up: str = ""
    follow_up_link: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Item]
    note: str = ""
    tone: str = ""


def first_few(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def percent(share: float | None, digits: int = 2) -> str:
    column = Column("share", kind="number", unit="%", digits=digits)
    return "unknown" if share is None else f"{column.show(share)} %"


def summary(report: Report) -> str:
    """What a subject line and the archive say of a report."""
    lead = {headline.column.key: headline.value for headline in report.headlines}
    available = f"availability {percent(lead.get('availability_pct'))}"
    if extent := rests_on(lead.get("known_pct")):
        available += f" {extent}"
    if report.kind == DEFECTIVE_CHANNELS:
        counts = ", ".join(f"{lead[state]} {state}" for state in ("new", "continuing", "cleared"))
        if blind := _blindness(report):
            return f"{blind}; {counts}"
        return f"{counts}; {lead['missed']} not tested" if lead["missed"] else counts
    if (nouns := _COUNTED.get(report.kind)) is None:
        stated = (f"{h.column.label} {_with_unit(h)}" for h in report.headlines)
        return ", ".join(stated) or report.title
    parts = []
    for key, noun in nouns.items():
        if lead[key] is None:
            parts.append(f"{noun}s unknown")
        else:
            parts.append(counted(lead[key], noun))
    parts += [counted(len(table.rows), "confirmed defect") for table in _confirmed(report)]
    return ", ".join([*parts, available])


def _with_unit(headline: Headline) -> str:
    return f"{headline.text} {headline.column.unit}".strip()


def _confirmed(report: Report) -> list[Table]:
    """Only a digest that has some has the table."""
    return [table for table in report.tables if table.key == "confirmed"]


def sections(report: Report) -> list[Section]:
    """The body of a mail. A kind of report with no wording of its own gives its headlines."""
    table = report.table
    if report.kind == DEFECTIVE_CHANNELS:
        return [
            *_defects(report, ("new", "continuing", "cleared")),
            _missed(table("missed")),
            _listed(table("adjustments"), _adjustment),
            _listed(table("systems"), _system, count=False),
            _listed(table("longest"), _outage, count=False),
        ]
    if report.kind == "interruption-log":
        return [
            _listed(table("causes"), _cause, count=False),
            _listed(table("interruptions"), _outage, MOST_ENTRIES),
        ]
    if report.kind == "daily-digest":
        return [
            _listed(table("alarms"), _alarm),
            *(
                replace(_listed(own, _defect, MOST_DEFECTS), tone="critical")
                for own in _confirmed(report)
            ),
            *_defects(report, ("new", "cleared")),
            _listed(table("interruptions"), _outage),
            _listed(table("orders"), _order),
            _listed(table("systems"), _system, count=False),
        ]
    if report.kind == "operations":
        items = [Item(row["topic"], lines=[row["finding"]]) for row in table("summary").rows]
        return [Section("Summary", items, "The full report is attached.")]
    items = [Item(h.column.label, _with_unit(h), link=h.link) for h in report.headlines]
    return [Section("Summary", items, "The figures are attached.")]


def _blindness(report: Report) -> str:
    return blindness(report.table("tests").rows[0])


def blindness(tests: Row) -> str:
    """Return why a period's tests could have shown no defect, or nothing if they could."""
    if tests.get("checks"):
        return ""
    if not tests["results"]:
        return "no test results"
    return "" if tests["judged"] else "no test result could be judged"


def _rest(total: int, shown: int, where: str = "the whole report") -> str:
    return f"And {total - shown:,} more, in {where}." if total > shown else ""


def _listed(
    table: Table, item: Callable[[Row], Item], most: int = MOST_OTHERS, *, count: bool = True
) -> Section:
    rows = table.rows
    title = f"{table.title} ({len(rows):,})" if count and rows else table.title
    note = (_rest(len(rows), most) or table.note) if rows else table.empty
    return Section(title, [item(row) for row in rows[:most]], note)


def _defects(report: Report, states: tuple[str, ...]) -> list[Section]:
    tones = {"new": "critical", "continuing": "warning", "cleared": "good"}
    found = []
    for state in states:
        rows = [row for row in report.table("defects").rows if row["state"] == state]
        none = "None."
        if state == "new" and (blind := _blindness(report)):
            none = f"Unknown: {blind}."
        live = [r for r in rows if r["closed"] or not (r.get("latest") or {}).get("dormant")]
        notes = [_rest(len(live), MOST_DEFECTS, "the attached file")]
        if dormant := len(rows) - len(live):
            notes.append(
                f"Only in the attached file: {counted(dormant, 'defect')} for which there has "
                "been no data to check for months."
            )
        found.append(
            Section(
                f"{state.capitalize()} defects" + (f" ({len(rows):,})" if rows else ""),
                [_defect(row) for row in live[:MOST_DEFECTS]],
                " ".join(filter(None, notes)) if rows else none,
                tones[state] if rows else "",
            )
        )
    return found


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _amount(value: float, row: Row) -> str:
    return f"{_VALUE.show(value)} {row['unit']}".strip()


def _against_tolerance(value: float | None, row: Row) -> str:
    quantity, low, high = row["quantity"].replace("_", " ").capitalize(), row["low"], row["high"]
    if value is None:
        return str(quantity)
    if low is None and high is None:
        return f"{quantity} {_amount(value, row)}"
    if low is None or high is None:
        limits = f"at most {_VALUE.show(high)}" if low is None else f"at least {_VALUE.show(low)}"
    else:
        limits = f"{_VALUE.show(low)} to {_VALUE.show(high)}"
    return f"{quantity} {_amount(value, row)}, tolerance {limits}"


def _defect(row: Row) -> Item:
    first, latest = row["value"], row.get("latest") or row
    age = times.describe(timedelta(days=row["age_days"]))
    history = (
        f"Cleared {row['closed']:%Y-%m-%d}" if row["closed"] else f"Since {row['opened']:%Y-%m-%d}"
    )
    if first is not None and first != latest["value"]:
        history += f"; opened at {_amount(first, row)}"
    rulings = {"Opened": row["reason"], "Closed": row.get("closing_reason")}
    reasons = [f"{verb} by an operator: {why}" for verb, why in rulings.items() if why]
    # A calibration's figure speaks for itself, and a check's does not.
    meaning = (
        [row["meaning"]] if row["quantity"] in evidence.QUANTITIES and "meaning" in row else []
    )
    order = "" if row["closed"] else "No work order"
    if row["work_order"]:
        order = f"Work order {row['work_order']}, {row['repair']}"
    return Item(
        row["channel"],
        {"new": "", "continuing": f"for {age}", "cleared": f"after {age}"}[row["state"]],
        [*meaning, _against_tolerance(latest["value"], row | latest), history, *reasons],
        row[LINKS]["channel"],
        order,
        row[LINKS]["work_order"] or "",
    )


def _missed(table: Table) -> Section:
    if not table.rows:
        return Section(table.title, [], table.empty)
    profiles = defaultdict(list)
    for row in table.rows:
        profiles[row["profile"]].append(row["channel"])
    items = []
    for profile, codes in sorted(profiles.items())[:MOST_OTHERS]:
        names = first_few(codes, MOST_DEFECTS)
        items.append(Item(profile, counted(len(codes), "channel"), [names]))
    return Section(f"{table.title} ({len(table.rows):,})", items, table.note)


def _adjustment(row: Row) -> Item:
    after = "" if row.get("after") is None else f" to {_amount(row['after'], row)}"
    lines = [_against_tolerance(row["value"], row), f"Adjusted{after} on {row['time']:%Y-%m-%d}"]
    return Item(row["channel"], "", lines, row[LINKS]["channel"])


def _system(row: Row) -> Item:
    # Reports issued by release 0.2.0 have no shares of known time.
    before = f"{percent(row['previous_pct'])} the {row['compared_with']} before"
    if extent := rests_on(row.get("previous_known_pct")):
        before += f", {extent}"
    if (change := row["change_pct"]) is not None:
        moved = f"{'Up' if change > 0 else 'Down'} {abs(change):.2f} points from"
        before = f"{moved if round(change, 2) else 'Level with'} {before}"
    elif row["previous_pct"] is None:
        before = f"No figure for the {row['compared_with']} before"
    else:
        before = f"Too little is known to compare with {before}"
    lines = [before]
    if extent := rests_on(row.get("known_pct")):
        lines.insert(0, f"This rests {extent}")
    link = row[LINKS].get("availability_pct", "")
    return Item(row["system"], percent(row["availability_pct"]), lines, link)


def _outage(row: Row) -> Item:
    going_on = "" if row["end"] else ", not over by the period's end"
    lines = [f"{row['cause'].capitalize()}, from {_when(row['start'])}{going_on}"]
    if row["note"]:
        lines.append(Truncator(" ".join(row["note"].split())).chars(160))
    length = f"{row['hours']:,.1f} h" if row["hours"] >= 1 else f"{60 * row['hours']:.0f} min"
    return Item(row["subject"], length, lines, row[LINKS]["subject"])


def _cause(row: Row) -> Item:
    link = row.get(LINKS, {}).get("lost_hours", "")
    return Item(row["cause"].capitalize(), f"{row['lost_hours']:,.1f} channel h", link=link)


def _alarm(row: Row) -> Item:
    end = f"to {_when(row['closed'])}" if row["closed"] else "and still open"
    lines = [row["reason"], f"From {_when(row['opened'])} {end}"]
    return Item(row["station"], row["severity"], lines, row[LINKS]["station"])


def _order(row: Row) -> Item:
    lines = [": ".join(filter(None, [row["station"], row["title"]]))]
    return Item(row["number"], row["event"], lines, row[LINKS]["number"])

"""The mailed reports in words: a one-line summary, and short lists that fit a phone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from django.utils.text import Truncator

from arraycenter import glossary, times
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.wording import counted as counted
from monitoring import defect_faults
from quality import evidence
from reports import mailed_faults
from reports.mailed_faults import Fault
from reports.receivers import DEFECTIVE_CHANNELS
from waveforms.availability_arithmetic import rests_on

Row = dict[str, Any]

# Mail programs cut off a long message, so the longer lists are left to the attachment.
MOST_DEFECTS = 40
MOST_ENTRIES = 60
MOST_OTHERS = 15
_STATES = ("new", "continuing", "cleared")
_TONES = {"new": "critical", "continuing": "warning", "cleared": "good"}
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
    """Return the first `most` names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def percent(share: float | None, digits: int = 2) -> str:
    column = Column("share", kind="number", unit="%", digits=digits)
    return "unknown" if share is None else f"{column.show(share)} %"


def summary(report: Report) -> str:
    """Return the one line that a mail's subject and the archive say of a report."""
    headlines = {headline.column.key: headline.value for headline in report.headlines}
    available = f"availability {percent(headlines.get('availability_pct'))}"
    if extent := rests_on(headlines.get("known_pct")):
        available += f" {extent}"
    if report.kind == DEFECTIVE_CHANNELS:
        return _weekly_summary(report, headlines)
    if (nouns := _COUNTED.get(report.kind)) is None:
        stated = (f"{h.column.label} {_with_unit(h)}" for h in report.headlines)
        return ", ".join(stated) or report.title
    if "new" in nouns and headlines["new"]:
        headlines["new"] = len(_faults(report, "new"))
    parts = []
    for key, noun in nouns.items():
        if headlines[key] is None:
            parts.append(f"{noun}s unknown")
        else:
            parts.append(counted(headlines[key], noun))
    parts += [counted(len(faults), "confirmed defect") for _, faults in _confirmed(report)]
    return ", ".join([*parts, available])


def _weekly_summary(report: Report, headlines: Row) -> str:
    counts = ", ".join(f"{len(_faults(report, state))} {state}" for state in _STATES)
    if why_unknown := _blindness(report):
        return f"{why_unknown}; {counts}"
    return f"{counts}; {headlines['missed']} not tested" if headlines["missed"] else counts


def _with_unit(headline: Headline) -> str:
    return f"{headline.text} {headline.column.shown_unit}".strip()


def _confirmed(report: Report) -> list[tuple[Table, list[Fault]]]:
    """Return the table of newly confirmed defects and its faults, if a digest has some."""
    tables = [table for table in report.tables if table.key == "confirmed"]
    return [(table, mailed_faults.gather(table.rows)) for table in tables]


def _faults(report: Report, state: str) -> list[Fault]:
    faults = mailed_faults.gather(report.table("defects").rows)
    return [fault for fault in faults if fault.state == state]


def sections(report: Report) -> list[Section]:
    """Return the body of a mail. A report with no wording of its own gives its headlines."""
    table = report.table
    if report.kind == DEFECTIVE_CHANNELS:
        return [
            *_defects(report, _STATES),
            _missed(table("missed")),
            _table_section(table("adjustments"), _adjustment),
            _table_section(table("systems"), _system, count=False),
            _table_section(table("longest"), _outage, count=False),
        ]
    if report.kind == "interruption-log":
        return [
            _table_section(table("causes"), _cause, count=False),
            _table_section(table("interruptions"), _outage, MOST_ENTRIES),
        ]
    if report.kind == "daily-digest":
        return [
            _table_section(table("alarms"), _alarm),
            *(_confirmed_section(*confirmed) for confirmed in _confirmed(report)),
            *_defects(report, ("new", "cleared")),
            _table_section(table("interruptions"), _outage),
            _table_section(table("orders"), _order),
            _table_section(table("systems"), _system, count=False),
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


def _more_note(total: int, shown: int, where: str = "the whole report") -> str:
    return f"And {total - shown:,} more, in {where}." if total > shown else ""


def _table_section(
    table: Table, item: Callable[[Row], Item], most: int = MOST_OTHERS, *, count: bool = True
) -> Section:
    rows = table.rows
    title = f"{table.title} ({len(rows):,})" if count and rows else table.title
    note = (_more_note(len(rows), most) or table.note) if rows else table.empty
    return Section(title, [item(row) for row in rows[:most]], note)


def _confirmed_section(table: Table, faults: list[Fault]) -> Section:
    items = [_fault(fault) for fault in faults[:MOST_DEFECTS]]
    note = _more_note(len(faults), MOST_DEFECTS) or table.note
    return Section(f"{table.title} ({len(faults):,})", items, note, "critical")


def _defects(report: Report, states: tuple[str, ...]) -> list[Section]:
    return [_defects_in_state(report, state) for state in states]


def _defects_in_state(report: Report, state: str) -> Section:
    title = f"{state.capitalize()} defects"
    faults = _faults(report, state)
    if not faults:
        if state == "new" and (reason := _blindness(report)):
            return Section(title, [], f"Unknown: {reason}.")
        return Section(title, [], "None.")
    listed = [fault for fault in faults if not all(map(_is_dormant, fault.rows))]
    notes = [_more_note(len(listed), MOST_DEFECTS, "the attached file")]
    if dormant := len(faults) - len(listed):
        notes.append(
            f"Only in the attached file: {counted(dormant, 'defect')} for which there has "
            "been no data to check for months."
        )
    items = [_fault(fault) for fault in listed[:MOST_DEFECTS]]
    note = " ".join(filter(None, notes))
    return Section(f"{title} ({len(faults):,})", items, note, _TONES[state])


def _is_dormant(row: Row) -> bool:
    """Return whether an open defect's channel has given no data to check for months."""
    latest = row.get("latest") or {}
    return not row["closed"] and bool(latest.get("dormant"))


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _amount(value: float, row: Row) -> str:
    return f"{_VALUE.show(value)} {glossary.unit_name(row['unit'])}".strip()


def _against_tolerance(value: float | None, row: Row) -> str:
    quantity, low, high = glossary.quantity_name(row["quantity"]), row["low"], row["high"]
    if value is None:
        return str(quantity)
    if low is None and high is None:
        return f"{quantity} {_amount(value, row)}"
    if low is None or high is None:
        limits = f"at most {_VALUE.show(high)}" if low is None else f"at least {_VALUE.show(low)}"
    else:
        limits = f"{_VALUE.show(low)} to {_VALUE.show(high)}"
    return f"{quantity} {_amount(value, row)}, tolerance {limits}"


def _fault(fault: Fault) -> Item:
    """Return one item for a fault, however many channels it spoils and checks have found it."""
    first = fault.rows[0]
    age = times.describe(timedelta(days=first["age_days"]))
    name, lines = fault.channels[0], _account(fault)
    if len(fault.channels) > 1:
        name = name.rsplit(".", 2)[0]
        short = [code.removeprefix(name).lstrip(".") for code in fault.channels]
        lines.append(f"Channels {first_few(short, MOST_OTHERS)}")
    if others := fault.other_quantities:
        lines.append(f"Also failed: {', '.join(others).replace('_', ' ')}")
    reasons = (reason for row in fault.rows for reason in _operators_reasons(row))
    ordered = next((row for row in fault.rows if row["work_order"]), first)
    return Item(
        name,
        {"new": "", "continuing": f"for {age}", "cleared": f"after {age}"}[fault.state],
        [*lines, *dict.fromkeys(reasons)],
        fault.lead[LINKS]["channel"],
        _follow_up(ordered),
        ordered[LINKS]["work_order"] or "",
    )


def _account(fault: Fault) -> list[str]:
    """Return the lines that say what is wrong, by how much, and since when."""
    row, opened = fault.lead, fault.rows[0]["opened"]
    first, latest = row["value"], row.get("latest") or row
    figure = _against_tolerance(latest["value"], row | latest)
    has_changed = first is not None and first != latest["value"]
    change = f"; opened at {_amount(first, row)}" if has_changed else ""
    if dated := defect_faults.dated_meaning(row["channel"], row["quantity"], opened, row["closed"]):
        return [dated, figure + change]
    history = f"Cleared {row['closed']:%Y-%m-%d}" if row["closed"] else f"Since {opened:%Y-%m-%d}"
    # A calibration's figure speaks for itself, and a check's does not.
    is_of_a_check = row["quantity"] in evidence.QUANTITIES and "meaning" in row
    meaning = [row["meaning"]] if is_of_a_check else []
    return [*meaning, figure, history + change]


def _operators_reasons(row: Row) -> list[str]:
    rulings = {"Opened": row["reason"], "Closed": row.get("closing_reason")}
    return [f"{verb} by an operator: {why}" for verb, why in rulings.items() if why]


def _follow_up(row: Row) -> str:
    if row["work_order"]:
        return f"Work order {row['work_order']}, {row['repair']}"
    return "" if row["closed"] else "No work order"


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
        movement = f"{'Up' if change > 0 else 'Down'} {abs(change):.2f} points from"
        before = f"{movement if round(change, 2) else 'Level with'} {before}"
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

"""The lists of imports and of mappings, and the tables of a preview and of an undo."""

from dataclasses import replace
from typing import Any

from django.db.models import Q
from django.urls import reverse

from arraycenter.accounts.roles import Actor
from arraycenter.intake import mapping, option_hints
from arraycenter.intake.rows import Row
from arraycenter.intake.spool import Spool
from arraycenter.intake.undo.progress import MAX_OBSTACLES, UndoProgress
from arraycenter.output.shape import Column, Table
from arraycenter.web import filters
from arraycenter.web.listing import Listing

SHOWN_PROBLEMS = 2000


class ImportFilters(filters.Filters):
    start_field = "time"
    q = filters.search("name", "actor")
    kind = filters.text("kind", "Kind")
    state = filters.by_condition("State", {"stored": Q(undone=None), "undone": ~Q(undone=None)})


class MappingFilters(filters.Filters):
    kind = filters.text("kind", "Kind")


IMPORTS = Listing(
    "Import",
    ImportFilters,
    [
        Column("id", shown=False),
        Column("time", "Received", "time", sort="time"),
        Column("name", "File", link="get_absolute_url", sort="name"),
        Column("kind", sort="kind"),
        Column("actor", "By", sort="actor"),
        Column(
            "summary",
            "Result",
            "prose",
            source=lambda item: (
                f"{item.state.capitalize()} by {item.undone_by}."
                if item.undone
                else item.outcome.get("summary")
            ),
        ),
    ],
    "No file has come in yet. Begin with the inventory.",
    "intake/imports.html",
)

MAPPINGS = Listing(
    "Column mappings",
    MappingFilters,
    [
        Column("kind", sort="kind"),
        Column("headings", "For files headed", "prose", source=lambda m: ", ".join(m.headings)),
        Column("columns", "Read", "prose", source=lambda m: mapping.describe(m.columns)),
        Column("actor", "By"),
        Column("time", "Since", "time", sort="time"),
    ],
    "No mapping is remembered. One is made when you match a file's columns in its preview.",
    "intake/mappings.html",
)

_FORGET = Column(
    "forget",
    "Action",
    "button",
    source=lambda _: "Forget",
    link=lambda item: reverse("forget-mapping", args=[item.pk]),
    consequence="The next file with these headings will need its columns chosen again.",
)


def mappings_for(actor: Actor) -> Listing:
    buttons = [_FORGET] if actor.may("operate") else []
    return replace(MAPPINGS, columns=[*MAPPINGS.columns, *buttons])


def sample(first_rows: list[Row]) -> Table:
    """Return the preview's table of the first rows, as they were read."""
    rows = [{"#": row.line, **row.values} for row in first_rows]
    names = dict.fromkeys(
        name
        for row in rows
        for name, value in row.items()
        if not isinstance(value, list | Spool | None)
    )
    columns = tuple(Column(name, "Line" if name == "#" else name, "code") for name in names)
    return Table("sample", "As read", columns, rows)


def problems(rows: list[dict[str, Any]]) -> Table:
    columns = (
        Column("line", rows[0].get("place", "line").capitalize() if rows else "", "code"),
        Column("column"),
        Column("cause", kind="prose"),
    )
    note = f"The first {SHOWN_PROBLEMS:,} of {len(rows):,}." if len(rows) > SHOWN_PROBLEMS else ""
    shown = [
        row | {"cause": option_hints.page_wording(row["cause"])} for row in rows[:SHOWN_PROBLEMS]
    ]
    return Table("problems", "Problems", columns, shown, note=note)


def effects(work: UndoProgress) -> Table:
    """Return a table of how many records of each kind an undo removes and restores."""
    columns = (
        Column("records"),
        Column("removed", "To be removed", "count"),
        Column("restored", "To get their old values", "count"),
    )
    rows = [
        {
            "records": name.capitalize(),
            "removed": work.removed[name],
            "restored": work.restored[name],
        }
        for name in work.removed + work.restored
    ]
    return Table("effects", "", columns, rows, empty="No record will change.")


def obstacles(outcome: dict[str, Any]) -> Table:
    """Return a table of the records that an undo keeps, each with its cause."""
    rows = outcome.get("obstacles", [])
    columns = (Column("record", kind="prose"), Column("cause", "Why it stays", "prose"))
    note = f"The first {MAX_OBSTACLES}." if len(rows) == MAX_OBSTACLES else ""
    return Table("kept", "", columns, rows, note=note)

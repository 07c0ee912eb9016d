"""Finding records by any part of their codes, names, serial numbers, tickets and notes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db.models import Case, Q, QuerySet, When
from django.urls import reverse

from arraycenter import times
from arraycenter.errors import FieldRefusal
from arraycenter.web.filters import contains_any_case
from dashboard.models import Handover, ProblemEvent
from maintenance.listing import work_orders
from maintenance.models import AccessNote, Comment, Repair, Unit
from monitoring.interruptions.listing import address
from monitoring.models import Interruption
from stations.models import Channel, Station

MAX_LENGTH = 200
MAX_WORDS = 12
SHOWN = 25
EXCERPT = 140
NEVER = Q(pk=None)


@dataclass(frozen=True)
class Hit:
    kind: str
    name: str
    detail: str
    url: str
    exact: bool


@dataclass(frozen=True)
class SearchResults:
    """The first hits of one kind, exact ones first, and how many there are in all."""

    title: str
    hits: list[Hit]
    count: int


def find(text: str) -> list[SearchResults]:
    """Return the records of each kind that hold every word, in any case."""
    words = text.replace(".--.", "..").split()
    if len(text) > MAX_LENGTH or len(words) > MAX_WORDS:
        raise FieldRefusal("q", f"search for up to {MAX_WORDS} words and {MAX_LENGTH} characters")
    if not words:
        return []
    kinds = (_stations, _channels, _work_orders, _units, _interruptions, _notes)
    return [kind(words) for kind in kinds]


def _stations(words: list[str]) -> SearchResults:
    rows = _matching(Station.objects.all(), words, _is_code(words), "code", "name", "group", "link")
    return _results("Stations", rows, lambda s: _hit("station", s, s.name, s.group, s.link))


def _channels(words: list[str]) -> SearchResults:
    channels = Channel.objects.select_related("station")
    rows = _matching(channels, words, _is_code(words), "code", "station__name")
    return _results(
        "Channels", rows, lambda channel: _hit("channel", channel, channel.station.name)
    )


def _work_orders(words: list[str]) -> SearchResults:
    def hit(order: Any) -> Hit:
        found = _excerpt(words, order.description, order.resolution)
        return _hit("work order", order, order.title, order.station, order.state_name, found)

    fields = ("number", "title", "description", "resolution", "station__code", "channel__code")
    rows = _matching(work_orders(), words, Q(number__iexact=" ".join(words)), *fields)
    return _results("Work orders", rows, hit)


def _units(words: list[str]) -> SearchResults:
    def hit(unit: Any) -> Hit:
        place = f"at {unit.current.place}" if unit.current else unit.status_name
        return _hit("unit", unit, unit.kind, place, _excerpt(words, unit.note))

    units = Unit.objects.prefetch_related("installations__station")
    exact = Q(serial__iexact=" ".join(words))
    rows = _matching(units, words, exact, "serial", "make", "model", "kind", "note")
    return _results("Equipment", rows, hit)


def _interruptions(words: list[str]) -> SearchResults:
    def hit(entry: Any) -> Hit:
        ticket = entry.ticket and f"ticket {entry.ticket}"
        detail = _joined(
            f"{entry.start:%Y-%m-%d}", entry.cause, ticket, _excerpt(words, entry.note)
        )
        return Hit("interruption", entry.subject, detail, address(entry), entry.exact)

    entries = Interruption.objects.select_related("station", "channel")
    rows = _matching(entries, words, Q(ticket__iexact=" ".join(words)), "ticket", "note")
    return _results("Interruptions", rows, hit)


@dataclass(frozen=True)
class _Notes:
    """One sort of note: its rows, the field with its text, and the name and address of its page."""

    rows: QuerySet[Any]
    field: str
    page: Callable[[Any], tuple[str, str]]


def _sorts_of_note() -> list[_Notes]:
    def order_page(entry: Any) -> tuple[str, str]:
        return str(entry.order), entry.order.get_absolute_url()

    def access_page(note: Any) -> tuple[str, str]:
        return f"Access to {note.station}", reverse("station-equipment", args=[note.station.code])

    def problem_page(event: Any) -> tuple[str, str]:
        return event.problem.title, event.problem.get_absolute_url()

    def handover_page(handover: Any) -> tuple[str, str]:
        name = f"Handover by {handover.author}, {handover.time:%Y-%m-%d}"
        return name, reverse("handover", query={"from": times.iso(handover.time)})

    return [
        _Notes(ProblemEvent.objects.select_related("problem"), "note", problem_page),
        _Notes(Handover.objects.all(), "note", handover_page),
        _Notes(Comment.objects.select_related("order"), "text", order_page),
        _Notes(Repair.objects.select_related("order"), "action", order_page),
        _Notes(AccessNote.objects.select_related("station"), "text", access_page),
    ]


def _notes(words: list[str]) -> SearchResults:
    hits: list[Hit] = []
    count = 0
    for sort in _sorts_of_note():
        rows = _matching(sort.rows, words, NEVER, sort.field).order_by("-pk")
        count += rows.count()
        for note in rows[: SHOWN - len(hits)]:
            name, url = sort.page(note)
            hits.append(Hit("note", name, _excerpt(words, getattr(note, sort.field)), url, False))
    return SearchResults("Notes", hits, count)


def _is_code(words: list[str]) -> Q:
    whole = " ".join(words)
    return Q(code__iexact=whole) | Q(code__iendswith=f".{whole}")


def _matching(rows: QuerySet[Any], words: list[str], exact: Q, *fields: str) -> QuerySet[Any]:
    for word in words:
        rows = rows.filter(Q(*(contains_any_case(f, word) for f in fields), _connector=Q.OR))
    ranked: QuerySet[Any] = rows.annotate(exact=Case(When(exact, then=True), default=False))
    return ranked.order_by("-exact", *rows.model._meta.ordering)


def _results(title: str, rows: QuerySet[Any], hit: Callable[[Any], Hit]) -> SearchResults:
    hits = [hit(record) for record in rows[:SHOWN]]
    return SearchResults(title, hits, rows.count() if len(hits) == SHOWN else len(hits))


def _hit(kind: str, record: Any, *details: object) -> Hit:
    return Hit(kind, str(record), _joined(*details), record.get_absolute_url(), record.exact)


def _joined(*details: object) -> str:
    return " · ".join(str(part) for part in details if part)


def _excerpt(words: list[str], *texts: str) -> str:
    """Return the passage around the first of the words that these texts hold, or ""."""
    text = " ".join(" ".join(texts).split())
    places = [place for word in words if (place := text.lower().find(word.lower())) >= 0]
    if not places:
        return ""
    start = max(0, min(min(places) - EXCERPT // 3, len(text) - EXCERPT))
    before = "…" if start else ""
    after = "…" if start + EXCERPT < len(text) else ""
    return f"{before}{text[start : start + EXCERPT]}{after}"

"""Finding stations, channels and work orders by any part of their names."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Case, Q, QuerySet, When

from arraycenter.errors import FieldRefusal
from arraycenter.web.filters import contains_any_case
from maintenance.listing import work_orders
from stations.models import Channel, Station

MAX_LENGTH = 200
MAX_WORDS = 12
SHOWN = 25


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
    """Return the stations, channels and work orders that hold every word, in any case."""
    words = text.replace(".--.", "..").split()
    if len(text) > MAX_LENGTH or len(words) > MAX_WORDS:
        raise FieldRefusal("q", f"search for up to {MAX_WORDS} words and {MAX_LENGTH} characters")
    if not words:
        return []
    whole = " ".join(words)
    code = Q(code__iexact=whole) | Q(code__iendswith=f".{whole}")
    stations = _matching(Station.objects.all(), words, code, "code", "name", "group", "link")
    channels = _matching(
        Channel.objects.select_related("station"), words, code, "code", "station__name"
    )
    order_fields = ("number", "title", "description", "station__code", "channel__code")
    orders = _matching(work_orders(), words, Q(number__iexact=whole), *order_fields)
    return [
        SearchResults(
            "Stations",
            [_hit("station", s, s.name, s.group, s.link) for s in stations[:SHOWN]],
            stations.count(),
        ),
        SearchResults(
            "Channels",
            [_hit("channel", c, c.station.name) for c in channels[:SHOWN]],
            channels.count(),
        ),
        SearchResults(
            "Work orders",
            [_hit("work order", o, o.title, o.station, o.state_name) for o in orders[:SHOWN]],
            orders.count(),
        ),
    ]


def _matching(rows: QuerySet[Any], words: list[str], exact: Q, *fields: str) -> QuerySet[Any]:
    for word in words:
        rows = rows.filter(Q(*(contains_any_case(f, word) for f in fields), _connector=Q.OR))
    ranked: QuerySet[Any] = rows.annotate(exact=Case(When(exact, then=True), default=False))
    return ranked.order_by("-exact", *rows.model._meta.ordering)


def _hit(kind: str, record: Any, *details: object) -> Hit:
    detail = " · ".join(str(part) for part in details if part)
    return Hit(kind, str(record), detail, record.get_absolute_url(), record.exact)

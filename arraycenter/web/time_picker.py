"""The one time picker: a box for a time, and a pair of them with presets for a period.

On a page, a day or a month that is picked as an end is included. A link that means the start of
a day must therefore give the time as well, as `Period.query` does.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, JsonResponse, QueryDict
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from arraycenter import time_phrases, times
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.periods import Period
from arraycenter.web.permissions import requires

# A preset's `from` and `to`. They stay words in the address, so that a bookmark moves with time.
PRESETS = {
    "Last hour": ("-1h", ""),
    "Last 12 hours": ("-12h", ""),
    "Last 24 hours": ("-24h", ""),
    "Last 7 days": ("-7d", ""),
    "Last 30 days": ("-30d", ""),
    "Last 12 months": ("-1y", ""),
    "Last 10 years": ("-10y", ""),
    "Today": ("today", ""),
    "Yesterday": ("yesterday", "yesterday"),
    "This week": ("this week", ""),
    "Last week": ("last week", "last week"),
    "This month": ("this month", ""),
    "Last month": ("last month", "last month"),
    "Last quarter": ("last quarter", "last quarter"),
}
# In a box for the future, a time of day this recent is still today's, as when work has just begun.
JUST_BEGUN = timedelta(hours=1)
PAST_SUGGESTIONS = ("now", "-15min", "-1h", "-12h", "today", "yesterday")
FUTURE_SUGGESTIONS = ("now", "+1h", "+4h", "+1d", "tomorrow", "+1y")


@dataclass(frozen=True)
class Reader:
    """How one box reads its text.

    As an `end`, a day or a month means its end. `after` is the text of the start that goes with it,
    which `02:10` then follows. Otherwise `02:10` is the latest such time or, in a box for the
    `future`, the next.
    """

    end: bool = False
    after: str = ""
    future: bool = False

    def read(self, text: str) -> datetime:
        now = times.now()
        after = now - JUST_BEGUN if self.future else None
        if self.after:
            # A start that can't be read has its own error.
            with suppress(Refusal):
                after = Reader(future=self.future).read(self.after)
        meaning = time_phrases.read(text, now, after)
        return meaning.end if self.end else meaning.start

    def understood(self, text: str) -> str:
        """Return the time in full, such as `Thu 2026-03-05 14:00 UTC`, or "" if it is none."""
        try:
            return in_full(self.read(text)) if text.strip() else ""
        except Refusal:
            return ""


def written(time: datetime) -> str:
    """Return a time as a box holds it, which reads back as the same moment."""
    utc = time.astimezone(UTC) if time.tzinfo else time
    return utc.replace(tzinfo=None).isoformat(" ").removesuffix(":00")


def in_full(time: datetime) -> str:
    return f"{time:%a} {written(time)} UTC"


class TimeInput(forms.TextInput):
    """A text box with a calendar, which shows below it what it has understood."""

    def __init__(self, attrs: dict[str, Any] | None = None, suggests: bool = True) -> None:
        usual = {"placeholder": "YYYY-MM-DD HH:MM", "maxlength": 40, "autocomplete": "off"}
        super().__init__(usual | (attrs or {}))
        self.suggests = suggests
        self.reader = Reader()
        self.start_name = ""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        context: dict[str, Any] = {"name": name, "reader": self.reader, "start": self.start_name}
        if self.suggests:
            attrs = {**(attrs or {}), "list": f"{name}-times"}
            context["suggestions"] = FUTURE_SUGGESTIONS if self.reader.future else PAST_SUGGESTIONS
        context["box"] = super().render(name, value, attrs, renderer)
        context["understood"] = self.reader.understood(str(value or ""))
        return SafeString(render_to_string("parts/time.html", context))


def edges(query: Mapping[str, Any]) -> dict[str, str]:
    """Return a page's `from` and `to` as the exact times that the API would take, or refuse."""
    readers = {"from": Reader(), "to": Reader(end=True, after=query.get("from") or "")}
    found = {}
    for name, reader in readers.items():
        if text := (query.get(name) or "").strip():
            try:
                found[name] = reader.read(text)
            except Refusal as error:
                raise FieldRefusal(name, f"In '{name}', {error}.") from None
    if len(found) == 2 and found["from"] >= found["to"]:
        raise FieldRefusal("to", "The period must end after it begins.")
    return {name: times.iso(time) for name, time in found.items()}


def period_context(query: QueryDict, shown: Period | None, action: str) -> dict[str, Any]:
    """Return the two boxes and the presets for the period in a page's address.

    An empty box hints at the edge of the period that is `shown`. Presets lead to `action`.
    """
    start, end = (_without_zone(query.get(name, "")) for name in ("from", "to"))
    first = TimeInput({"id": "id_from", "placeholder": "Such as -12h"}, suggests=False)
    last = TimeInput({"id": "id_to", "placeholder": "Such as yesterday"}, suggests=False)
    last.reader, last.start_name = Reader(end=True, after=start), "from"
    if shown:
        first.attrs["placeholder"] = f"{shown.start:%Y-%m-%d %H:%M}"
        last.attrs["placeholder"] = f"{shown.end:%Y-%m-%d %H:%M}"
    path, hash_sign, fragment = action.partition("#")
    presets = [
        (label, f"{path}?{_query_with(query, pair)}{hash_sign}{fragment}", pair == (start, end))
        for label, pair in PRESETS.items()
    ]
    return {"start": first.render("from", start), "end": last.render("to", end), "presets": presets}


def _without_zone(text: str) -> str:
    """Return the time of one of our own links as a person would type it. Other text stays."""
    match = re.fullmatch(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(?::00|(:[\d.]+))Z", text)
    return f"{match[1]} {match[2]}{match[3] or ''}" if match else text


def _query_with(asked: QueryDict, period: tuple[str, str]) -> str:
    query = asked.copy()
    query["from"], query["to"] = period
    for name in list(query):
        if name in ("page", "last", "ready") or not query[name]:
            del query[name]
    return query.urlencode()


@requires("read")
def preview(request: HttpRequest) -> JsonResponse:
    """Say what a box's text means, while it is being typed."""
    query = request.GET
    reader = Reader("end" in query, query.get("after", ""), "future" in query)
    try:
        return JsonResponse({"understood": in_full(reader.read(query.get("text", "")))})
    except Refusal as error:
        return JsonResponse({"error": str(error)})

"""Tags and filters that every template has."""

from datetime import datetime
from itertools import count
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from arraycenter import glossary, times
from arraycenter.output.figures import Figure
from arraycenter.output.shape import LINKS, Table
from arraycenter.periods import Period
from arraycenter.web import navigation, time_picker

register = template.Library()
_figure_numbers = count()

# Which of the five looks a state's word gets. Any other word is neutral.
TONES = {
    word: tone
    for tone, words in {
        "critical": (
            "critical",
            "overdue",
            "missing",
            "refused",
            "down",
            "silent",
            "failed",
            "given up",
            "new",
            "outside",
            "defective",
            "unsatisfactory",
            "confirmed",
            "reversed",
            "implausible",
            "spent",
            "falls short",
        ),
        "warning": (
            "warning",
            "awaiting retest",
            "inconclusive",
            "unexplained",
            "ageing",
            "outdated",
            "paused",
            "acknowledged",
            "provisional",
            "in repair",
            "revised",
            "degraded",
            "continuing",
            "open",
            "waiting",
            "in progress",
            "suspicion",
            "unconfirmed",
            "suspect",
            "tight",
        ),
        "good": (
            "good",
            "healthy",
            "improving",
            "current",
            "active",
            "installed",
            "connected",
            "cleared",
            "closed",
            "completed",
            "sent",
            "within",
            "in tolerance",
            "satisfactory",
            "passed",
            "written",
            "done",
            "lasts",
        ),
        "unknown": ("unknown", "no tolerance", "untested", "not recent", "too few"),
    }.items()
    for word in words
}


@register.filter
def utc(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else ""


@register.filter
def age(time: datetime | None) -> str:
    if not time:
        return ""
    elapsed = times.now() - time
    length = times.describe(elapsed)
    return f"in {length}" if elapsed.total_seconds() < -1 else f"{length} ago"


@register.filter
def when(time: datetime | None) -> str:
    """A time in UTC with its age beside it."""
    if not time:
        return ""
    markup = '<time datetime="{}">{}</time> <span class="age">{}</span>'
    return format_html(markup, times.iso(time), utc(time), age(time))


@register.filter
def tone(word: str) -> str:
    return TONES.get(word, "neutral")


@register.filter
def badge(word: str) -> SafeString:
    return format_html('<span class="badge {}">{}</span>', tone(word), glossary.state_word(word))


register.filter("quantity_name", glossary.quantity_name)
register.filter("unit_name", glossary.unit_name)


@register.filter
def meaning(term: str, key: str) -> str:
    """What an abbreviation stands for, as in `{{ order.system|meaning:"system" }}`."""
    return glossary.meaning(key, term)


def cells(table: Table) -> list[list[dict[str, Any]]]:
    return [
        [
            {
                "column": column,
                "text": column.show(row.get(column.key)),
                "link": row.get(LINKS, {}).get(column.key),
                "value": row.get(column.key),
            }
            for column in table.shown_columns
        ]
        for row in table.rows
    ]


def _is_wide(table: Table) -> bool:
    """Return whether a phone should show the rows as a list. Prose needs two columns' room."""
    kinds = [column.kind for column in table.shown_columns]
    return len(kinds) + kinds.count("prose") > 4


@register.inclusion_tag("parts/table.html", takes_context=True)
def table(context: template.Context, table: Table, sortable: bool = False) -> dict[str, Any]:
    request = context.get("request")
    sort = request.GET.get("sort", "") if request else ""
    return {
        "table": table,
        "rows": cells(table),
        "wide": _is_wide(table),
        "sortable": sortable,
        "sort": sort,
        "request": request,
    }


@register.inclusion_tag("parts/figure.html")
def figure(figure: Figure) -> dict[str, Any]:
    return {"figure": figure, "id": f"figure-{next(_figure_numbers)}"}


@register.inclusion_tag("parts/tabs.html", takes_context=True)
def tabs(context: template.Context, name: str, *arguments: Any) -> dict[str, Any]:
    """The tabs of a station, a channel or another record.

    The base page draws the tabs of a menu entry, so for those this draws nothing.
    """
    if navigation.is_under_menu(name):
        return {}
    return navigation.tab_row(context["request"], name, arguments)


@register.inclusion_tag("parts/tabs.html", takes_context=True)
def menu_tabs(context: template.Context) -> dict[str, Any]:
    """The tabs of the menu entry that this page is under."""
    place = context.get("menu_place")
    return navigation.tab_row(context["request"], place.tab_set) if place else {}


@register.inclusion_tag("parts/period.html", takes_context=True)
def period_picker(
    context: template.Context,
    shown: Period | None = None,
    action: str = "",
    asked: dict[str, str] | None = None,
) -> dict[str, Any]:
    """The boxes and presets for `from` and `to`, inside a form of filters.

    They hold what is in the page's address, unless the page gives what was `asked`.
    """
    query = context["request"].GET.copy()
    for name, value in (asked or {}).items():
        query[name] = value
    return time_picker.period_context(query, shown, action)

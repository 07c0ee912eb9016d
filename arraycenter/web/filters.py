"""Filters that a list page and its API endpoint share."""

import re
from datetime import datetime
from typing import Any, Self

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from arraycenter.web.forms import TimeField, on_page


class Time(django_filters.DateTimeFilter):  # type: ignore[misc]
    field_class = TimeField


def text(field: str, label: str, **options: Any) -> Any:
    options.setdefault("lookup_expr", "iexact")
    return django_filters.CharFilter(field, label=label, max_length=200, **options)


def name(field: str, label: str) -> Any:
    """Return a filter for a name in any case. A dash finds the records that have none."""

    def narrow(rows: QuerySet[Any], _: str, value: str) -> QuerySet[Any]:
        return rows.filter(Q((f"{field}__iexact", "" if value == "-" else value)))

    return text(field, label, method=narrow)


def choice(field: str, label: str, choices: Any, **options: Any) -> Any:
    return django_filters.ChoiceFilter(
        field, label=label, choices=choices, empty_label="Any", **options
    )


def by_condition(label: str, conditions: dict[str, Q]) -> Any:
    """Return a filter that offers a choice among named conditions."""
    names = [(name, name.replace("_", " ").capitalize()) for name in conditions]
    return choice("", label, names, method=lambda rows, _, name: rows.filter(conditions[name]))


def contains_any_case(field: str, word: str) -> Q:
    """Return the condition that a field contains a word, in any case.

    Beyond ASCII, SQLite knows no case, and PostgreSQL's depends on its locale.
    """
    if word.isascii():
        return Q((f"{field}__icontains", word))
    cases = ("|".join(map(re.escape, sorted({c, c.lower(), c.upper()}))) for c in word)
    return Q((f"{field}__regex", "".join(f"(?:{either})" for either in cases)))


def search(*fields: str) -> Any:
    """Return a search box that finds the records with every word in one of these fields."""

    def narrow(rows: QuerySet[Any], _: str, words: str) -> QuerySet[Any]:
        for word in words.split():
            rows = rows.filter(Q(*(contains_any_case(f, word) for f in fields), _connector=Q.OR))
        return rows

    return text("", "Search", method=narrow, widget=forms.SearchInput)


class Filters(django_filters.FilterSet):  # type: ignore[misc]
    """A set of filters that has `from` and `to` if `start_field` is set.

    They find the records of a moment within the period or, with `end_field`, those of a span that
    overlaps it.
    """

    start_field = ""
    end_field = ""

    @classmethod
    def get_filters(cls) -> Any:
        filters = super().get_filters()
        if cls.start_field:
            filters["from"] = Time(label="From (UTC)", method="from_time")
            filters["to"] = Time(cls.start_field, "lt", label="To (UTC)")
        return filters

    @classmethod
    def of_page(cls, request: HttpRequest, records: QuerySet[Any]) -> Self:
        """Return the filters in a page's address, where a day picked as `to` is included."""
        filters = cls(request.GET, records)
        on_page(filters.form)
        return filters

    def from_time(self, rows: QuerySet[Any], _: str, time: datetime) -> QuerySet[Any]:
        later = Q((f"{self.start_field}__gte", time))
        if self.end_field:
            later |= Q((f"{self.end_field}__gt", time)) | Q((self.end_field, None))
        return rows.filter(later)

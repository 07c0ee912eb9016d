"""The kinds of report."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter import extensions
from arraycenter.output.shape import Report
from arraycenter.periods import Period
from stations.scope import WHOLE_ARRAY, Scope


@dataclass(frozen=True)
class ReportKind:
    title: str
    summary: str
    build: Callable[[Period, Scope], Report]
    # The period's length when no start is given.
    usual: timedelta


def kinds() -> dict[str, ReportKind]:
    return extensions.load_all("reports")


def build(kind: str, start: str | None, end: str | None, scope: Scope = WHOLE_ARRAY) -> Report:
    chosen: ReportKind = extensions.load("reports", kind)
    return chosen.build(Period.parse(start, end, chosen.usual), scope)


def rows_behind(route: str, period: Period | None, **filters: str) -> str:
    """The address of the list of records that a figure came from."""
    return f"{reverse(route)}?{urlencode(filters | (period.query if period else {}))}"

"""The kinds of report."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter import isolation
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.output.shape import LINKS, Report
from arraycenter.periods import Period
from reports.hooks import report_kinds
from stations.models import Channel
from stations.scope import WHOLE_ARRAY, Scope

Progress = Callable[[float, str], None]

# A report over more than this is not built while a browser waits.
LONG_CHANNEL_DAYS = 500_000
_LISTS = ("interruptions", "defects", "calibrations", "waveforms", "gaps")
_NARROW = re.compile(r"[?&](station|channel|network|group)=")


def unwatched(share: float, step: str) -> None:
    """Ignore a report of progress. This is the default where no one is watching."""


@dataclass(frozen=True)
class ReportKind:
    title: str
    summary: str
    build: Callable[[Period, Scope], Report]
    # The period's length when no start is given.
    usual: timedelta
    # The table that its CSV holds unless another is asked for. Without one, it holds them all.
    main_table: str = ""
    # The same as `build`, for a report that can tell how far it has got.
    staged: Callable[[Period, Scope, Progress], Report] | None = None


@dataclass(frozen=True)
class ScopedReport(Report):
    """A report that knows what part of the array it is about, and which issue it is, if any."""

    scope: Scope = WHOLE_ARRAY
    issue: str = ""

    @property
    def caption(self) -> str:
        return " · ".join(filter(None, [str(self.period), str(self.scope), self.issue]))

    @property
    def about(self) -> dict[str, str]:
        return self.scope.query | ({"issue": self.issue} if self.issue else {})

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | self.about


def kinds() -> dict[str, ReportKind]:
    return report_kinds.load_all()


def named(kind: str) -> ReportKind:
    return report_kinds.load(kind)


def period_of(kind: str, start: str | None, end: str | None) -> Period:
    return Period.parse(start, end, named(kind).usual)


def scope_of(network: str | None, group: str | None) -> Scope:
    """Return the scope as the inventory spells it.

    One without stations is refused, because it would look healthy.
    """
    network, group = (network or "").strip().upper(), (group or "").strip()
    if network and not Scope(network).stations().exists():
        raise FieldRefusal("network", f"No station is in the network {quoted(network)}.")
    if not group:
        return Scope(network)
    if (station := Scope(network, group).stations().first()) is None:
        where = f" of the network {network}" if network else ""
        raise FieldRefusal("group", f"No station{where} is in the group {quoted(group)}.")
    return Scope(network, station.group)


def build(
    kind: str, start: str | None, end: str | None, scope: Scope = WHOLE_ARRAY
) -> ScopedReport:
    """Build a report of this kind, with its start and end given as text."""
    return build_for(kind, period_of(kind, start, end), scope)


def build_for(
    kind: str, period: Period, scope: Scope, progress: Progress = unwatched
) -> ScopedReport:
    """Build a report of a kind that is registered in a receivers.py."""
    if isolation.in_web_process and is_long(period, scope):
        return isolation.outside_web_process(build_for, kind, period, scope)
    report_kind = named(kind)
    built = (
        report_kind.staged(period, scope, progress)
        if report_kind.staged
        else report_kind.build(period, scope)
    )
    return ScopedReport(**vars(_linked_within(built, scope) if scope.query else built), scope=scope)


def _linked_within(report: Report, scope: Scope) -> Report:
    """Narrow the links to lists of records, except those that name their stations already."""
    lists = tuple(f"{reverse(route)}?" for route in _LISTS)
    query = urlencode(scope.query)

    def narrowed(link: str) -> str:
        wide = link and link.startswith(lists) and not _NARROW.search(link)
        return f"{link}&{query}" if wide else link

    for table in report.tables:
        for row in table.rows:
            if LINKS in row:
                row[LINKS] = {key: narrowed(link) for key, link in row[LINKS].items()}
    return replace(report, headlines=[replace(h, link=narrowed(h.link)) for h in report.headlines])


def is_long(period: Period, scope: Scope) -> bool:
    """Return whether a report is too large to build while a browser waits."""
    return Channel.objects.filter(scope.reaching()).count() * period.hours / 24 > LONG_CHANNEL_DAYS


def rows_behind(route: str, period: Period | None, **filters: str) -> str:
    """Return the address of the list of records that a figure came from."""
    if route == "waveforms":
        # The calendar would otherwise leave out channels without waveforms, and all but 92 days.
        filters = {"rows": "all"} | filters
    return f"{reverse(route)}?{urlencode(filters | (period.query if period else {}))}"

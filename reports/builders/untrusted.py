"""Which channels not to trust, and when.

The report may be public, so it holds nothing that people typed as a remark.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from itertools import chain, islice
from math import isfinite
from typing import Any

from django.db.models import OuterRef, Subquery
from django.db.models.functions import Coalesce

from arraycenter.errors import Refusal
from arraycenter.intervals import Span, intersect, span, union
from arraycenter.output.shape import Column, Headline, Report, Table
from arraycenter.periods import Period
from calibrations.models import Result
from monitoring import defect_faults, defect_meanings
from monitoring.models import Cause
from quality.models import Finding
from reports.builders import period_queries, unchecked
from reports.catalogue import ReportKind, rows_behind
from reports.mail_text import first_few
from stations.models import Epoch
from stations.scope import WHOLE_ARRAY, Scope

MOST_SPANS = 200_000
_INTERRUPTED = "Data is missing, or is not normal ground motion."
COLUMNS = (
    Column("channel"),
    Column("start", kind="time"),
    Column("end", kind="time"),
    Column("source"),
    Column("reason"),
    Column("last_good", "Last good test", "time"),
    Column("meaning", kind="prose"),
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    table = spans(period, scope)
    channels = {row["channel"] for row in table.rows}
    untrusted_at_end = {
        row["channel"] for row in table.rows if not row["end"] or row["end"] > period.end
    }
    return Report(
        "untrusted",
        KIND.title,
        period,
        [table],
        [
            Headline(Column("channels", kind="count"), len(channels), "at some time in the period"),
            Headline(
                Column("still", "At its end", "count"),
                len(untrusted_at_end),
                "channels not to trust",
                rows_behind("defects", period),
            ),
        ],
        cautions=_cautions(unchecked_channels(period, scope)),
    )


def unchecked_channels(period: Period, scope: Scope, pattern: str = "*") -> list[str]:
    """Return the codes that match the pattern, of the channels that nothing checked."""
    codes = unchecked.channels(period, scope).values_list("code", flat=True)
    return [code for code in codes if fnmatchcase(code, pattern)]


def _cautions(unchecked_codes: list[str]) -> list[str]:
    if not unchecked_codes:
        return []
    named = first_few(unchecked_codes, unchecked.NAMED)
    return [f"Nothing checked {named} in this period, so a fault there would not be listed."]


def spans(period: Period, scope: Scope, pattern: str = "*") -> Table:
    """Return the table of spans not to trust, for the channels whose codes match the pattern.

    A span that reaches into the period is given whole. More than `MOST_SPANS` are refused.
    """
    all_spans = chain(_defects(period, scope, pattern), _interruptions(period, scope, pattern))
    keys = [column.key for column in COLUMNS]
    rows = [dict(zip(keys, values, strict=True)) for values in islice(all_spans, MOST_SPANS + 1)]
    if len(rows) > MOST_SPANS:
        raise Refusal(
            f"That is more than {MOST_SPANS:,} spans. Ask for a shorter period or fewer channels."
        )
    rows.sort(key=lambda row: (row["channel"], row["start"], row["reason"]))
    note = "Defects, and interruptions other than of telemetry. One without an end still goes on."
    return Table("spans", "Spans", COLUMNS, rows, note, "None is on record for this period.")


def _defects(period: Period, scope: Scope, pattern: str) -> Iterator[tuple[Any, ...]]:
    good = Result.objects.filter(
        channel=OuterRef("channel"),
        quantity=OuterRef("quantity"),
        time__lt=OuterRef("opened"),
        within=True,
    )
    passed = Finding.objects.filter(
        channel=OuterRef("channel"), quantity=OuterRef("quantity"), first__lte=OuterRef("opened")
    ).order_by("-first")
    defects = period_queries.defects(period, scope).annotate(
        last_good=Coalesce(
            Subquery(good.order_by("-time").values("time")[:1]),
            Subquery(passed.values("last_good")[:1]),
        )
    )
    for channel, opened, closed, quantity, last_good in defects.values_list(
        "channel__code", "opened", "closed", "quantity", "last_good"
    ):
        if fnmatchcase(channel, pattern):
            dated = defect_faults.dated_meaning(channel, quantity, opened, closed)
            meaning = dated or defect_meanings.meaning_of(quantity)
            yield channel, opened, closed, "defect", quantity, last_good, meaning


def _interruptions(period: Period, scope: Scope, pattern: str) -> Iterator[tuple[Any, ...]]:
    """Yield a span for each channel that a logged interruption affects while it is running.

    Provisional entries are left out, and so are those of telemetry: a link that is down loses
    data, but does not spoil what is recovered later.
    """
    epochs: dict[int, dict[str, list[tuple[str, Span]]]] = defaultdict(lambda: defaultdict(list))
    for station, code, system, first, last in Epoch.objects.filter(
        scope.reaching("channel__station")
    ).values_list("channel__station", "channel__code", "system", "start", "end"):
        if fnmatchcase(code, pattern):
            epochs[station][code].append((system, span(first, last)))
    logged = (
        period_queries.interruptions(period, scope)
        .filter(provisional=False)
        .exclude(cause=Cause.TELEMETRY)
    )
    for station, system, channel, start, end, cause in logged.values_list(
        "station", "system", "channel__code", "start", "end", "cause"
    ):
        for code, lifetimes in epochs[station].items():
            if channel in (None, code):
                running = union(time for name, time in lifetimes if channel or system in ("", name))
                for edges in intersect(running, [span(start, end)]):
                    if intersect([edges], [period.span]):
                        yield code, *map(_time, edges), "interruption", cause, None, _INTERRUPTED


def _time(seconds: float) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if isfinite(seconds) else None


KIND = ReportKind(
    "Data not to trust",
    "For data users: which channels to leave out, and when. Also a feed.",
    build,
    timedelta(days=30),
)

"""The programme, the trends and the other checks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from arraycenter import database, times
from arraycenter.errors import Refusal, quoted
from arraycenter.output import spreadsheets
from arraycenter.output.shape import Table
from arraycenter.periods import Period
from arraycenter.web import time_picker
from arraycenter.web.listing import download
from arraycenter.web.permissions import requires
from calibrations import daily_runs, plots, programme, trends, weekly_checks
from calibrations.models import Result

LISTED = 12
MOST_LISTED = 2000


@requires("read")
def schedule(request: HttpRequest) -> HttpResponse:
    duties = programme.duties(times.now())
    latest = Result.objects.filter(quantity="sensitivity").first()
    end = daily_runs.day_of(latest.time.date()).end if latest else times.now()
    recent = daily_runs.results_in(Period(end - timedelta(weeks=6), end), quantity="sensitivity")
    runs = daily_runs.table(daily_runs.last_of_day(recent))
    rows = sorted(runs.rows, key=lambda row: row["date"], reverse=True)
    runs = replace(runs, title="Latest runs", rows=rows, empty="No sensitivity has been measured.")
    return _respond(
        request, "Programme", [programme.schedules(duties), programme.overdue(duties), runs]
    )


@requires("read")
def trend(request: HttpRequest) -> HttpResponse:
    period = trends.period_asked(time_picker.edges(request.GET))
    profile_trends = trends.Trends(
        request.GET.get("profile") or trends.busiest_profile(period), period
    )
    context: dict[str, Any] = {
        "period": period,
        "profile": profile_trends.profile,
        "profiles": trends.profiles(),
    }
    if not profile_trends.points:
        return _respond(request, "Trends", [], **context)
    weeks = profile_trends.weeks.rows[::-1]
    context["figures"] = [plots.spread("Mean and spread", weeks, "week"), plots.share_within(weeks)]
    return _respond(
        request,
        "Trends",
        profile_trends.tables(),
        heat_map=plots.heat_map(profile_trends),
        **context,
    )


@requires("read")
def other_checks(request: HttpRequest) -> HttpResponse:
    period, profile = (
        trends.period_asked(time_picker.edges(request.GET)),
        request.GET.get("profile", ""),
    )
    names = ["", *database.distinct(Result, "profile")]
    tables = weekly_checks.tables(period, profile)
    return _respond(request, "Other checks", tables, period=period, profile=profile, profiles=names)


def _respond(
    request: HttpRequest, title: str, tables: Sequence[Table], **context: Any
) -> HttpResponse:
    """Respond with the first rows of each table, or more of the one that is asked for."""
    if key := request.GET.get("table"):
        tables = [table for table in tables if table.key == key]
        if not tables:
            raise Refusal(f"This page has no table {quoted(key)}.")
        context |= {"figures": [], "heat_map": None}
    name = title.lower().replace(" ", "-")
    if tables and request.GET.get("format") == "csv":
        return download(spreadsheets.as_csv(tables), spreadsheets.CSV_TYPE, f"{name}.csv")
    if tables and request.GET.get("format") == "xlsx":
        return download(spreadsheets.as_xlsx(tables), spreadsheets.XLSX_TYPE, f"{name}.xlsx")
    row_limit = MOST_LISTED if key else LISTED
    sections = [(replace(table, rows=table.rows[:row_limit]), len(table.rows)) for table in tables]
    leading_count = 2 if context.get("heat_map") else 0
    context |= {
        "title": title,
        "findings": sections[:leading_count],
        "sections": sections[leading_count:],
    }
    return render(request, "calibrations/summary.html", context)

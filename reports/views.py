from dataclasses import replace
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import history, times
from arraycenter.errors import Refusal
from arraycenter.output.shape import Report, Table
from arraycenter.periods import WEEK, Period
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires
from arraycenter.web.listing import download
from reports import catalogue, formats, mailing
from reports.models import Subscription

FIRST_ROWS = 25
ALL_ROWS = 5000


@requires("read")
def index(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/index.html", {"kinds": catalogue.kinds()})


@requires("read")
def report(request: HttpRequest, kind: str) -> HttpResponse:
    kinds, asked = catalogue.kinds(), request.GET
    if kind not in kinds:
        raise Http404("There is no such report.")
    context: dict[str, Any] = {
        "kind": kind,
        "title": kinds[kind].title,
        "kinds": kinds,
        "presets": _presets(),
    }
    try:
        built = formats.only(
            catalogue.build(kind, asked.get("from"), asked.get("to")), asked.get("table")
        )
        if "format" in asked:
            form = formats.named(asked["format"])
            return download(form.render(built), form.media_type, formats.file_name(built, form))
    except Refusal as error:
        return render(request, "reports/report.html", context | {"error": error}, status=400)
    context |= {
        "report": built,
        "sections": _sections(built, ALL_ROWS if "table" in asked else FIRST_ROWS),
    }
    return render(request, "reports/report.html", context)


def _sections(report: Report, limit: int) -> list[tuple[Table, int]]:
    """Each table as a page shows it, with its full length. Headlines stand for one-row tables."""
    sections = []
    for table in report.tables:
        rows = table.rows
        if key := table.worst_first:
            rows = sorted(rows, key=lambda row: (row[key] is None, row[key] or 0))
        if not (table.single and report.headlines):
            # Cutting off a handful of rows saves nothing.
            shown = rows if len(rows) <= 2 * limit else rows[:limit]
            sections.append((replace(table, rows=shown), len(rows)))
    return sections


def _presets() -> dict[str, tuple[str, str]]:
    today = times.now().date()
    week, month = Period.week_of(times.now() - WEEK), today.replace(day=1)
    return {
        "Last week": (str(week.start.date()), str(week.end.date())),
        "Last month": (str((month - timedelta(days=1)).replace(day=1)), str(month)),
        "30 days": (str(today - timedelta(days=30)), ""),
        "12 months": (str(today - timedelta(days=365)), ""),
    }


class SubscriberForm(forms.Form):
    email = forms.EmailField(label="Mail address", max_length=254)


@requires("administer")
def subscribers(request: HttpRequest) -> HttpResponse:
    if request.POST.get("remove", "").isdecimal():
        history.delete(
            get_object_or_404(Subscription, pk=request.POST["remove"]), actor_of(request)
        )
        return redirect("subscribers")
    form = SubscriberForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            added = mailing.subscribe(form.cleaned_data["email"], mailing.REPORT, actor_of(request))
            messages.success(request, f"{added.email} is subscribed.")
            return redirect("subscribers")
    return render(
        request,
        "reports/subscribers.html",
        {"form": form, "subscriptions": Subscription.objects.all()},
    )

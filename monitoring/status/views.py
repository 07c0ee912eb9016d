"""The pages of dataloggers' logs, the inbox, dataloggers' profiles and retention."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, Max, Min
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.errors import Refusal
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on, sentence
from arraycenter.web.listing import paginate
from arraycenter.web.permissions import actor_of, requires
from monitoring.models import HeldMessage, LogLine, StatusBit
from monitoring.status import held_messages, inbox, retention, scales
from monitoring.status.forms import DecisionForm, RetentionForm
from monitoring.status.listing import LOG, LogFilters
from stations.models import Station


@requires("read")
def log(request: HttpRequest) -> HttpResponse:
    return LOG.respond(request, LogLine.objects.select_related("station"))


@requires("read")
def station_log(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    narrowed = LogFilters({"q": request.GET.get("q", "")[:200]}, station.log.all())
    page = paginate(request, narrowed.qs)
    table = LOG.table(
        page, without=["station"], empty="No line matches." if request.GET.get("q") else ""
    )
    return render(
        request,
        "status/log.html",
        {"station": station, "table": table, "page": page, "search": narrowed.form["q"]},
    )


@requires("read", to_change="operate")
def inbox_page(request: HttpRequest) -> HttpResponse:
    if (form := DecisionForm(request.POST or None)).is_valid():
        try:
            count = held_messages.decide(actor=actor_of(request), **form.cleaned_data)
        except Refusal as error:
            messages.error(request, sentence(error))
        else:
            outcome = "discarded" if form.cleaned_data["decision"] == "discard" else "stored"
            messages.success(request, f"{count:,} message{'' if count == 1 else 's'} {outcome}.")
        return redirect("inbox")
    rows: Any = HeldMessage.objects.values("station", "why").order_by("station")
    page = paginate(
        request,
        rows.annotate(count=Count("pk"), first=Min("time"), last=Max("time"), newest=Max("pk")),
    )
    newest = HeldMessage.objects.in_bulk([group["newest"] for group in page])
    senders = [group | {"example": newest[group["newest"]]} for group in page]
    return render(
        request,
        "status/inbox.html",
        {
            "senders": senders,
            "page": page,
            "total": HeldMessage.objects.count(),
            "cap": inbox.MAX_HELD,
        },
    )


@requires("read")
def dataloggers(request: HttpRequest) -> HttpResponse:
    profiles = Table.from_records(
        sorted(scales.profiles(), key=lambda scale: scale.datalogger),
        Column("datalogger"),
        Column("channel"),
        Column("metric"),
        Column("per_count", kind="number"),
        Column("unit"),
        Column("source", source=lambda scale: "imported" if scale.pk else "built in"),
    )
    bits = Table.from_records(
        StatusBit.objects.all(),
        Column("metric", "Word"),
        Column("bit", kind="count"),
        Column("flag"),
        Column("station", "Stations", source=lambda bit: bit.station or "*"),
        empty="No status word is unpacked. Import what its bits stand for.",
    )
    return render(request, "status/dataloggers.html", {"profiles": profiles, "bits": bits})


@requires("administer")
def retention_page(request: HttpRequest) -> HttpResponse:
    form = RetentionForm(request.POST or None, initial={"days": retention.days()})
    if form.is_valid():
        with refusals_on(form):
            retention.set_days(form.cleaned_data["days"], actor_of(request))
            messages.success(request, "Retention is saved.")
            return redirect("retention")
    return render(request, "status/retention.html", {"form": form, "edge": retention.cutoff()})

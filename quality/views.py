"""The pages of findings, and a station's channel status."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.errors import Refusal
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.listing import EXPORTS, export
from arraycenter.web.permissions import actor_of, requires
from quality import channel_ratings, findings, listing
from quality.clocks import station_card
from quality.forms import DecisionForm
from quality.models import Finding
from stations.models import Station

LISTED = 60


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.FINDINGS.respond(request, listing.findings())


@requires("read", to_change="operate")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    finding = get_object_or_404(listing.findings(), pk=pk)
    form = DecisionForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_on(form):
            return _decide(request, finding, **form.cleaned_data)
    context = {
        "finding": finding,
        "form": form,
        "defect": findings.defect_of(finding),
        "checks": Table.from_records(
            findings.checks_in(finding)[::-1][:LISTED],
            Column("time", kind="time", link="link"),
            Column("state", kind="state", source="state"),
            Column("words", "Found", "prose"),
        ),
        "decisions": Table.from_records(
            findings.decisions_on(finding)[::-1],
            Column("time", kind="time"),
            Column("actor", "Who"),
            Column("outcome", "Decision", "state"),
            Column("reason", kind="prose"),
            empty="No operator has confirmed or dismissed it.",
        ),
    }
    return render(request, "quality/finding.html", context)


def _decide(request: HttpRequest, finding: Finding, reason: str, lasting: bool) -> HttpResponse:
    if "confirm" in request.POST:
        findings.confirm(finding, reason, actor_of(request))
        messages.success(request, "The finding is confirmed as a defect.")
    elif "dismiss" in request.POST:
        findings.dismiss(finding, reason, actor_of(request), lasting)
        messages.success(request, "The finding is dismissed.")
    else:
        raise Refusal("Choose Confirm or Dismiss.")
    return redirect(findings.current_version(finding))


@requires("read")
def channel_status(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    rows = channel_ratings.ratings(list(channel_ratings.rated_channels().filter(station=station)))
    if (export_format := request.GET.get("format")) in EXPORTS:
        return export(channel_ratings.table(rows), export_format, f"{station}-channel-status")
    headings = {count: count.replace("_", " ").capitalize() for count in channel_ratings.COUNTS}
    lines = [(row["channel"], [(headings[c], row[c]) for c in headings]) for row in rows]
    lines.sort(
        key=lambda line: all(cell.state != channel_ratings.UNSATISFACTORY for _, cell in line[1])
    )
    needs = [
        (headings[count], channel_ratings.NEEDS[count])
        for count in channel_ratings.COUNTS
        if any(row[count].state == channel_ratings.UNTESTED for row in rows)
    ]
    context = {"station": station, "headings": headings.values(), "lines": lines, "needs": needs}
    context["clock"] = station_card.card(station, request.GET.get("date"))
    return render(request, "quality/status.html", context | _sensor_cards(station))


def _sensor_cards(station: Station) -> dict[str, object]:
    from quality.colocated import station_card as side_by_side  # which loads NumPy
    from quality.orientation import station_card as orientation

    return {"sensors": orientation.cards(station.code), "site": side_by_side.card(station.code)}

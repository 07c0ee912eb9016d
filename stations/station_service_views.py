"""The pages about FDSN station services."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.output.shape import Column, Table
from arraycenter.web.editing import Editor
from arraycenter.web.listing import paginate
from arraycenter.web.permissions import requires
from stations import station_services
from stations.forms import FeedForm
from stations.listing import SERVICES
from stations.models import Feed

FEEDS = Editor("station service", FeedForm, "station-services", station_services.save)


@requires("read")
def services(request: HttpRequest) -> HttpResponse:
    return SERVICES.respond(request, Feed.objects.order_by("url", "pk"))


@requires("read", to_change="operate")
def service(request: HttpRequest, pk: int) -> HttpResponse:
    feed = get_object_or_404(Feed, pk=pk)
    if request.method == "POST":
        station_services.start(feed)
        messages.success(request, "The service is being asked.")
        return redirect(feed)
    page = paginate(request, station_services.changes(feed).select_related("source"))
    table = Table.from_records(
        page,
        Column("time", kind="time", aged=True, link="source.get_absolute_url"),
        Column("action"),
        Column("label", "Record"),
        Column("differences", "What changed", "prose"),
        empty="It has changed nothing so far.",
    )
    context = {"title": str(feed), "feed": feed, "page": page, "table": table}
    return render(
        request, "stations/service.html", context | {"query": station_services.query_address(feed)}
    )


@requires("administer")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return FEEDS.respond(request, pk)

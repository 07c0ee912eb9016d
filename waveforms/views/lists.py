"""Live channels, daily figures, unmatched data and files with problems."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web.listing import Listing, paginate
from arraycenter.web.permissions import actor_of, requires
from waveforms import inventory_matching, spans, stray_date_marking
from waveforms.filters import DayFilters, FileFilters
from waveforms.live import latency
from waveforms.mapping import suggested_rules
from waveforms.mapping.views import new_rule_address
from waveforms.models import Day, File, Server, Stream
from waveforms.views import never_seen
from waveforms.views.columns import DAY_FIGURES

DATE = Column("date", kind="code", link="get_absolute_url", sort="start")
DAYS = Listing(
    "Daily figures",
    DayFilters,
    [DATE, Column("channel", kind="code", source="stream.code", sort="stream__code"), *DAY_FIGURES],
    "No waveforms are measured yet. Add an archive or a SeedLink server in Settings.",
    "waveforms/listing.html",
)
FILES = Listing(
    "Problem files",
    FileFilters,
    [
        Column("file", kind="prose", source=str),
        Column("problem", kind="prose", source=stray_date_marking.file_problems),
    ],
    "No file that was scanned has a problem.",
    "waveforms/listing.html",
)


@requires("read")
def days(request: HttpRequest) -> HttpResponse:
    return DAYS.respond(request, Day.objects.select_related("stream"))


@requires("read")
def files(request: HttpRequest) -> HttpResponse:
    return FILES.respond(request, File.objects.faulty())


def live_table(channels: Iterable[latency.LiveChannel]) -> Table:
    def today(live: latency.LiveChannel) -> str:
        return reverse("channel-day", args=[live.channel, live.newest.date()])

    return Table.from_records(
        channels,
        Column("channel", kind="code", link=today),
        Column("state", kind="state"),
        Column("latency_s", "Latency", "number", "s", 0),
        Column("gaps", "Gaps, last hour", "count"),
        Column("newest", "Newest sample", "time", aged=True),
        Column("server"),
        empty="No live data has arrived. An administrator adds a SeedLink server in Settings.",
    )


@requires("read")
def live(request: HttpRequest) -> HttpResponse:
    channels = latency.channels(Stream.objects.all())
    page = paginate(request, channels)
    servers = Server.objects.filter(enabled=True).select_related("session")
    context = {"title": "Live data", "page": page, "table": live_table(page), "servers": servers}
    return render(request, "waveforms/live.html", context)


@requires("read", to_change="operate")
def unmatched(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        count = inventory_matching.register(Stream.objects.all(), actor_of(request))
        messages.success(request, f"Channels added to the inventory: {count:,}.")
        return redirect("waveforms")
    items = inventory_matching.unmatched(Stream.objects.all())
    page = paginate(request, items)
    suggestions = suggested_rules.suggest(items)
    likely = {code: suggestion.channel for code, suggestion in suggestions.items()}
    forms = {code: new_rule_address(suggestion) for code, suggestion in suggestions.items()}
    table = Table.from_records(
        page,
        Column("channel", kind="code"),
        Column("reason"),
        Column(
            "suggestion",
            "Probably",
            "code",
            source=lambda item: likely.get(item.channel),
            shown=any(likely.values()),
        ),
        Column(
            "rule",
            source=lambda item: "Map" if item.channel in forms else "",
            link=lambda item: forms.get(item.channel, ""),
            shown=bool(forms) and actor_of(request).may("operate"),
        ),
        Column("start", "From", "time", source=lambda item: spans.moment(item.start)),
        Column("end", "To", "time", source=lambda item: spans.moment(item.end)),
        Column("sample_rate", kind="number", unit="Hz"),
        Column("note", kind="prose", shown=any(item.note for item in page)),
        empty="All data that was found belongs to a channel epoch of the inventory.",
    )
    addable = any(item.reason == inventory_matching.UNKNOWN for item in items)
    context = {"title": "Unmatched data", "page": page, "table": table, "addable": addable}
    return render(request, "waveforms/unmatched.html", context | never_seen.context())

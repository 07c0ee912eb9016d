"""The lists of detections, of their results and of the catalogue."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import django_filters
from django import forms
from django.db.models import Count, F, Q, QuerySet
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from quality.models import ChannelResult, Detection, Quake, Verdict

_ON_ONE_ARRIVAL = (
    *("channel", "state", "fault", "polarity"),
    *("amplitude_ratio", "usual_amplitude_ratio", "amplitude_limit"),
    *("time_residual_s", "usual_time_residual_s", "timing_limit_s"),
    *("correlation", "note"),
)


def detections() -> QuerySet[Detection]:
    passed = {f"results__{check}_verdict": Verdict.PASSED for check in ChannelResult.CHECKS}
    unknown = {f"results__{check}_verdict": Verdict.UNKNOWN for check in ChannelResult.CHECKS}
    return (
        Detection.objects.defer("section")
        .annotate(
            channel_count=Count("results"),
            suspect_count=Count("results", filter=ChannelResult.failing("results__")),
            good_count=Count("results", filter=Q(**passed)),
            unknown_count=Count("results", filter=Q(**unknown)),
        )
        .order_by("-time", "group")
        .prefetch_related("quakes")
    )


def results() -> QuerySet[ChannelResult]:
    rows = ChannelResult.objects.select_related("detection").defer("detection__section")
    return rows.order_by("-detection__time", "channel")


def quakes() -> QuerySet[Quake]:
    return Quake.objects.annotate(detection_count=Count("detections")).order_by("-time", "pk")


def worst_first(rows: Sequence[ChannelResult]) -> list[ChannelResult]:
    return sorted(rows, key=lambda row: ["suspect", "unknown", "in part", "good"].index(row.state))


def results_table(rows: Sequence[ChannelResult]) -> Table:
    """Return one arrival's results, the worst first, with each limit beside its value."""
    table = RESULTS.table(worst_first(rows), only=_ON_ONE_ARRIVAL)
    columns = [
        replace(column, shown=True)
        for column in sorted(table.columns, key=lambda column: _ON_ONE_ARRIVAL.index(column.key))
        if column.shown or any(row[column.key] is not None for row in table.rows)
    ]
    return replace(table, columns=tuple(columns))


def _detection_state(detection: Any) -> str:
    """Return good only if every channel passed on all three counts."""
    if detection.suspect_count:
        return "suspect"
    if detection.unknown_count == detection.channel_count:
        return "unknown"
    return "good" if detection.good_count == detection.channel_count else "in part"


class DetectionFilters(filters.Filters):
    start_field = "time"
    group = filters.text("group", "Group")
    found_by = filters.choice("found_by", "Found by", Detection.FoundBy.choices)
    quake = django_filters.NumberFilter(method="of_quake", widget=forms.HiddenInput)
    state = filters.by_condition(
        "State",
        {
            "suspect": Q(suspect_count__gt=0),
            "good": Q(good_count=F("channel_count"), channel_count__gt=0),
            "in part": Q(
                suspect_count=0,
                good_count__lt=F("channel_count"),
                unknown_count__lt=F("channel_count"),
            ),
            "unknown": Q(unknown_count=F("channel_count")),
        },
    )

    def of_quake(self, rows: QuerySet[Any], _: str, pk: Any) -> QuerySet[Any]:
        return rows.filter(pk__in=Quake.objects.filter(pk=int(pk)).values("detections"))


class ResultFilters(filters.Filters):
    start_field = "detection__time"
    channel = filters.text("channel", "Channel", lookup_expr="icontains")
    group = filters.text("detection__group", "Group")
    fault = filters.by_condition(
        "Fault",
        {"suspect": ChannelResult.failing()}
        | {check: Q((f"{check}_verdict", Verdict.FAILED)) for check in ChannelResult.CHECKS},
    )


class QuakeFilters(filters.Filters):
    start_field = "time"
    search = filters.search("region", "identifier")
    seen = filters.by_condition(
        "Seen", {"yes": Q(detection_count__gt=0), "no": Q(detection_count=0)}
    )


DETECTIONS = Listing(
    "Event checks",
    DetectionFilters,
    [
        Column("time", kind="time", link="get_absolute_url", sort="time", aged=True),
        Column("group", sort="group"),
        Column("state", kind="state", source=_detection_state),
        Column("suspects", kind="count", source="suspect_count", sort="suspect_count"),
        Column("channels", kind="count", source="channel_count"),
        Column("back_azimuth", kind="number", unit="°", digits=0, sort="back_azimuth"),
        Column("slowness", kind="number", unit="s/km", digits=3, sort="slowness"),
        Column("coherence", kind="number", digits=2, sort="coherence"),
        Column("found_by", sort="found_by"),
        Column("earthquake", kind="prose", source=lambda d: "; ".join(map(str, d.quakes.all()))),
    ],
    "No arrival has been found yet. Import earthquakes, or check an arrival.",
    "events/list.html",
)
RESULTS = Listing(
    "Event checks by channel",
    ResultFilters,
    [
        Column(
            "time",
            kind="time",
            source="detection.time",
            link="get_absolute_url",
            sort="detection__time",
        ),
        Column("channel", kind="code", sort="channel"),
        Column("state", kind="state"),
        Column("fault", source=lambda result: ", ".join(result.faults)),
        Column("polarity", sort="polarity"),
        Column("amplitude_ratio", kind="number", digits=2, sort="amplitude_ratio"),
        Column("time_residual_s", "Time residual", "number", "s", 2, sort="time_residual_s"),
        Column("correlation", kind="number", digits=2, sort="correlation"),
        Column("note", kind="prose"),
        Column("timing_limit_s", "Time limit", "number", "s", 2),
        Column("amplitude_limit", kind="number", digits=2),
        Column("usual_time_residual_s", "Usual residual", "number", "s", 2, shown=False),
        Column("usual_amplitude_ratio", "Usual ratio", "number", digits=2, shown=False),
    ],
    "No channel has been checked on an arrival. Import earthquakes, or check an arrival.",
    "events/list.html",
)
QUAKES = Listing(
    "Earthquakes",
    QuakeFilters,
    [
        Column("time", "Origin", "time", sort="time"),
        Column("magnitude", kind="number", digits=1, sort="magnitude"),
        Column("region", kind="prose", sort="region"),
        Column("latitude", kind="number", unit="°", digits=2),
        Column("longitude", kind="number", unit="°", digits=2),
        Column("depth_km", "Depth", "number", "km", 0, sort="depth_km"),
        Column(
            "detections",
            "Arrays that saw it",
            "count",
            source="detection_count",
            link=lambda quake: (
                quake.detection_count and f"{reverse('detections')}?quake={quake.pk}"
            ),
            sort="detection_count",
        ),
        Column("identifier", shown=False),
    ],
    "There is no catalogue. Import QuakeML or a table, and arrays are checked on each earthquake.",
    "events/list.html",
    imports="events",
)

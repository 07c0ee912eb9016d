"""A station's summary, and the plots of its status."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import starmap
from typing import Any

from django.db.models import Max
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.output.shape import LINKS, Column, Headline, Table
from arraycenter.periods import Period
from arraycenter.web.forms import sentence
from arraycenter.web.permissions import actor_of, requires
from calibrations import programme
from calibrations.listing import results
from calibrations.models import Profile
from dashboard import early_warnings, plot_ranges, plots, station_states, station_status, tables
from dashboard.availability_snapshot import DAYS
from maintenance import retests
from maintenance.listing import UNFINISHED, WORK_ORDERS, work_orders
from monitoring.alarms import unwatched
from monitoring.alarms.limits import Limits
from monitoring.defects.listing import defects
from monitoring.formats import channels
from monitoring.interruptions.listing import interruptions, listing_for
from monitoring.models import Series
from remote.visits import expected_metrics, supplies
from reports.builders import availability, caveats
from reports.catalogue import rows_behind
from stations.models import Station, epoch_at
from waveforms.availability import usual_period
from waveforms.availability_arithmetic import NO_BASIS, PENDING, StationUptime, Tally, rests_on

LISTED = 8
UNSCHEDULED_TEST_LASTS = timedelta(days=365)
VALUE = Column("value", kind="number")


def recent_uptime(station: Station) -> tuple[Period, StationUptime]:
    period = usual_period()
    measured = availability.measure(period, Station.objects.filter(pk=station.pk))
    return period, measured.get(station.code, StationUptime())


def shares(tally: Tally, period: Period, **subject: str) -> list[Headline]:
    if tally.basis == PENDING:
        columns = (availability.AVAILABILITY, availability.USABLE)
        detail = f"{DAYS} days, until the data comes"
        return [Headline(replace(column, unit=""), PENDING, detail) for column in columns]
    if tally.basis == NO_BASIS and tally.running:
        remedies = reverse("network-logs")
        return [
            Headline(availability.AVAILABILITY, None, caveats.NO_EVIDENCE, remedies),
            Headline(availability.USABLE, None, "unknown", remedies),
        ]
    return [
        Headline(
            availability.AVAILABILITY,
            tally.availability_pct,
            _extent(tally),
            rows_behind("waveforms" if tally.measured else "interruptions", period, **subject),
        ),
        Headline(
            availability.USABLE,
            tally.usable_pct,
            f"{DAYS} days, without defects",
            rows_behind("defects", period, **subject),
        ),
    ]


def _extent(tally: Tally) -> str:
    """Return the period in words, with how much of it the figures rest on."""
    text = f"{DAYS} days"
    if tally.unknown and (extent := rests_on(tally.known_pct)):
        text += f", {extent}"
    elif tally.pending:
        text += f", of which {100 * tally.pending / tally.running:.3g} % is pending"
    if tally.uncounted:
        text += "; interruptions logged in unknown time don't count"
    return text


def _link(uptime: StationUptime, address: str) -> Headline:
    share = availability.link_pct(uptime)
    details = [f"{DAYS} days", "unknown" if share is None else rests_on(uptime.link.known_pct)]
    return Headline(availability.LINK, share, ", ".join(filter(None, details)), address)


@requires("read")
def page(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    period, uptime = recent_uptime(station)
    link = rows_behind("interruptions", period, station=code, cause="telemetry")
    actor = actor_of(request)
    [health] = station_states.assess(Station.objects.filter(pk=station.pk))
    alarms = tables.behind_states(tables.open_alarms().filter(station=station), [health])
    alarmed = {(alarm.metric, alarm.channel): alarm.severity for alarm in reversed(alarms)}
    metrics = station_status.metrics(station, alarmed, request.GET.get("metrics", "")[:100].strip())
    series = metrics.series
    context = {
        "station": station,
        "alarms": tables.alarms(alarms, actor),
        "outlooks": early_warnings.warnings().filter(series__station=station),
        "short": supplies.running_short().filter(station=station),
        "plots": [(one_series.metric, one_series) for one_series in series],
        **_range(request, station),
        "health": health,
        "headlines": [
            *shares(uptime.total, period, station=code),
            _link(uptime, link),
        ],
        "metrics": metrics,
        "status": _status(station, series, alarmed, actor),
        "rejections": station_status.rejections(station),
        "channels": _channels(station, uptime),
        "defects": tables.defects(
            defects().filter(channel__station=station, closed=None), actor, without=["closed"]
        ),
        "orders": WORK_ORDERS.table(
            work_orders().filter(UNFINISHED, station=station),
            only=["number", "state", "title", "opened"],
            empty="No work order is open.",
        ),
        "interruptions": listing_for(actor).table(
            interruptions().filter(station=station)[:LISTED],
            without=["station"],
            empty="None is logged.",
        ),
    }
    return render(request, "dashboard/station.html", context)


@requires("read")
def plot(request: HttpRequest, code: str) -> HttpResponse:
    """Return one metric's figure as JSON. The page asks as it comes into view or is zoomed."""
    all_series = Series.objects.select_related("station")
    metric, channel = request.GET.get("metric", ""), request.GET.get("channel", "")
    series = get_object_or_404(all_series, station__code=code, metric=metric, channel=channel)
    return JsonResponse(
        plots.draw(series, plot_ranges.requested_period(request.GET, series.station)).spec
    )


def _range(request: HttpRequest, station: Station) -> dict[str, Any]:
    try:
        return {"range": plot_ranges.requested_period(request.GET, station)}
    except Refusal as error:
        return {"range_error": sentence(error)}


def _status(
    station: Station, series: list[Series], alarmed: dict[tuple[str, str], str], actor: Actor
) -> Table:
    missed = expected_metrics.near_misses(
        [one_series.metric for one_series in series], expected_metrics.metrics_with_limits(station)
    )
    table = Table.from_records(
        series,
        Column("metric", source=lambda s: f"{s.metric} {channels.short_name(s.channel)}".rstrip()),
        Column(
            "value",
            source=lambda s: (
                str(s.value).lower()
                if isinstance(s.value, bool)
                else f"{VALUE.show(s.value)}\N{NO-BREAK SPACE}{s.unit}"
            ),
        ),
        Column(
            "alarm",
            kind="state",
            source=lambda s: alarmed.get((s.metric, s.channel)),
            shown=bool(alarmed),
        ),
        Column("time", kind="time", source="latest.time", aged=True),
        empty=_ways_to_send(station, actor),
    )
    notes, limits = list(starmap(expected_metrics.no_limit_warning, missed.items())), Limits()
    unjudged = [
        one_series.metric
        for one_series in series
        if one_series.metric not in missed
        and not unwatched.is_limited(limits, station.code, one_series.metric)
    ]
    if unjudged:
        notes.append(f"Not judged, for want of a limit: {', '.join(dict.fromkeys(unjudged))}.")
    notes += [
        f"The limit on {one_series.name} is in {limit.unit}, and its readings in {one_series.unit}."
        for one_series in series
        for limit in limits.misfits(station.code, one_series.metric, one_series.unit)
    ]
    return replace(table, note=" ".join(notes))


def _ways_to_send(station: Station, actor: Actor) -> str:
    token = {"name": station.code, "role": "station", "stations": station.code}
    visit = {"station": station.code, "way": "visit"}
    ways = [
        ("administer", reverse("new-token", query=token), "Add a token for the station"),
        ("maintain", reverse("enter-readings", query=visit), "Enter readings"),
    ]
    return format_html(
        'No status has come in. Stations send it to <a href="{}">/api/v1/status/</a>.{}',
        reverse("api-docs"),
        format_html_join("", ' <a href="{}">{}</a>.', (w[1:] for w in ways if actor.may(w[0]))),
    )


def _sound_state(last_test: datetime | None, schedule: str, now: datetime) -> str:
    """Return the state of a channel without a defect. A test speaks until the next is overdue."""
    if last_test is None:
        return "untested"
    if schedule:
        speaks_until = programme.following(last_test, schedule) + programme.GRACE[schedule]
    else:
        speaks_until = last_test + UNSCHEDULED_TEST_LASTS
    return "in tolerance" if now <= speaks_until else "not recent"


def _channels(station: Station, uptime: StationUptime) -> Table:
    now = times.now()
    open_defects = list(defects().filter(channel__station=station, closed=None))
    waiting = retests.awaiting(open_defects)
    # A channel awaits its retest only when all its defects do.
    defective = {
        defect.channel_id: "awaiting retest" if defect.pk in waiting else "defective"
        for defect in sorted(open_defects, key=lambda defect: defect.pk not in waiting)
    }
    judged = results().filter(channel__station=station).exclude(within=None).order_by()
    last_tests = dict(judged.values_list("channel").annotate(Max("time")))
    schedules = {
        profile.casefold(): schedule
        for profile, schedule in Profile.objects.values_list("profile", "schedule")
    }
    rows: list[dict[str, Any]] = []
    for channel in station.channels.prefetch_related("epochs"):
        epoch, tally = (
            epoch_at(list(channel.epochs.all()), now),
            uptime.channels.get(channel.code, Tally()),
        )
        last_test = last_tests.get(channel.pk)
        schedule = schedules.get(epoch.tolerance_profile.casefold(), "") if epoch else ""
        state = defective.get(channel.pk) or _sound_state(last_test, schedule, now)
        ends = (epoch.end if epoch else None, station.end)
        rows.append(
            {
                "channel": channel.code,
                "state": "ended" if any(end and end <= now for end in ends) else state,
                "system": epoch and epoch.system,
                "sample_rate": epoch and epoch.sample_rate,
                **availability.shares(tally),
                LINKS: {"channel": channel.get_absolute_url()},
            }
        )
    rows.sort(key=lambda row: (row["state"] not in defective.values(), row["state"] == "ended"))
    columns = (
        Column("channel"),
        Column("state", "Calibration", "state"),
        Column("system"),
        Column("sample_rate", "Rate", "number", "Hz"),
        availability.AVAILABILITY,
        availability.USABLE,
    )
    empty = "The inventory lists no channel here."
    return availability.with_evidence(
        Table("channels", "Channels", columns, rows, empty=empty), "h"
    )

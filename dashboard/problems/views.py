"""The pages of problems and of the handover."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.output.shape import Table
from arraycenter.web import time_picker
from arraycenter.web.forms import back, sentence
from arraycenter.web.listing import EXPORTS, check_export, export, paginate
from arraycenter.web.permissions import actor_of, requires
from arraycenter.wording import counted
from dashboard import availability_snapshot, overview_notices
from dashboard.models import Handover, Problem, Snapshot
from dashboard.overview_notices import Notice
from dashboard.problems import (
    actions,
    figures,
    handovers,
    listing,
    order_matching,
    timeline,
    tracking,
)
from dashboard.problems.records import Record
from maintenance import notifications
from monitoring.alarms import downtime, unwatched
from monitoring.models import Alarm, Cause, Incident
from stations.models import Station

RECORDS_SHOWN = 200
MOMENTS_SHOWN = 200
_LARGEST_ID = 2**62
_ACTIONS = ("acknowledge", "own", "note", "explain", "confirm", "dismiss", "order")


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    is_current = tracking.catch_up()
    filters = listing.ProblemFilters.of_page(request, listing.problems())
    filters.request = request
    found = filters.qs if filters.is_valid() else listing.problems().none()
    if not request.GET.get("state"):
        found = found.filter(listing.NEEDS_SOMEONE)
    if (form := request.GET.get("format")) in EXPORTS and filters.is_valid():
        check_export(found.count())
        table = Table.from_records(listing.rows(found), *listing.EXPORT_COLUMNS, key="problems")
        return export(table, form, "problems")
    shown = paginate(request, found)
    state = filters.form.fields["state"]
    state.empty_label = "To do"
    state.choices = [choice for choice in state.choices if choice[0]]
    views = _views(request)
    context = {
        "title": "Problems",
        "form": filters.form,
        "narrowed": any(request.GET.get(name) for name in filters.filters),
        "page": shown,
        "rows": listing.rows(shown),
        "views": views,
        "notices": _notices(request, is_current),
        "filtered": not any(view["current"] for view in views),
        "handover": Handover.objects.filter(time__gt=times.now() - handovers.SHIFT).first(),
        **_choices(),
    }
    if not shown.paginator.count and not context["narrowed"]:
        context |= _blind_spots()
    return render(request, "problems/list.html", context)


def _notices(request: HttpRequest, is_current: bool) -> list[Notice]:
    """Return the reasons why the list may lack something."""
    # Figures that have never been worked out say nothing of the worker that keeps them.
    figures = Snapshot.objects.filter(name=availability_snapshot.NAME)
    computed = figures.values_list("computed", flat=True).first() or times.now()
    notices = overview_notices.beyond_problems(actor_of(request), computed)
    if not is_current:
        text = "The database is busy or full, so the latest changes are not in this list yet."
        notices.insert(0, Notice("warning", text))
    return notices


def _views(request: HttpRequest) -> list[dict[str, Any]]:
    """Return the quick filters, each with the number of problems that it shows."""
    conditions = {
        "To do": ("", Q()),
        "New": ("state=unacknowledged", listing.STATES["unacknowledged"]),
        "Mine": ("owner=me", Q(owner__iexact=actor_of(request).name)),
    }
    waiting = listing.problems().filter(listing.NEEDS_SOMEONE)
    counts = waiting.aggregate(
        **{f"view{n}": Count("pk", filter=q) for n, (_, q) in enumerate(conditions.values())}
    )
    asked = "&".join(
        f"{key}={value}" for key, value in request.GET.items() if value and key != "page"
    )
    views = [
        {"label": label, "query": query, "count": count}
        for (label, (query, _)), count in zip(conditions.items(), counts.values(), strict=True)
    ]
    views.append({"label": "Closed", "query": "state=closed", "count": None})
    return [view | {"current": view["query"] == asked} for view in views]


def _choices() -> dict[str, Any]:
    owners = notifications.assignable().values_list("username", flat=True)
    # Each row has several buttons, and finding their routes again for each is slow.
    routes = {name: reverse(f"{name}-problems") for name in _ACTIONS}
    return {"causes": Cause.choices, "owners": owners, "routes": routes}


def _blind_spots() -> dict[str, Any]:
    """Return why an empty list might not mean that all is well."""
    return {
        "has_stations": Station.objects.exists(),
        "unwatched": unwatched.unwatched_stations(),
        "tasks_run": downtime.tasks_are_running(),
    }


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    tracking.catch_up()
    problem = get_object_or_404(Problem.objects.select_related("order"), pk=pk)
    if problem.merged_into:
        return redirect(problem.merged_into)
    [row] = listing.rows([problem])
    moments = timeline.moments(row)
    context = {
        "row": row,
        "problem": problem,
        "figures": figures.of_problem(row),
        "moments": moments[-MOMENTS_SHOWN:],
        "earlier_moments": max(len(moments) - MOMENTS_SHOWN, 0),
        "records": [_shown_record(record) for record in row.records[-RECORDS_SHOWN:]],
        "earlier_records": max(len(row.records) - RECORDS_SHOWN, 0),
        "offered_orders": order_matching.offered(row),
        "may_release_order": order_matching.may_be_released(row),
        "remedies": timeline.remedies(row),
        **_choices(),
    }
    return render(request, "problems/problem.html", context)


def _shown_record(record: Record) -> dict[str, Any]:
    return {
        "record": record,
        "name": timeline.name_of(record),
        "place": timeline.place_of(record),
        "url": timeline.address_of(record),
        "length": record.end and times.describe(record.end - record.start),
    }


@requires("read")
def of_alarm(request: HttpRequest, pk: int) -> HttpResponse:
    """Lead to an alarm's problem. A message links here, since it may be sent before one exists."""
    tracking.catch_up()
    return redirect(actions.problem_of("alarm", pk) or get_object_or_404(Alarm, pk=pk))


@requires("read")
def of_incident(request: HttpRequest, pk: int) -> HttpResponse:
    tracking.catch_up()
    return redirect(actions.problem_of("incident", pk) or get_object_or_404(Incident, pk=pk))


def _note(request: HttpRequest) -> str:
    # A browser counts a line break as one character, and sends it as two.
    return request.POST.get("note", "").replace("\r\n", "\n")


def _act(
    request: HttpRequest, done: str, action: Callable[[list[int], Actor], list[Problem]]
) -> HttpResponse:
    """Carry out an action on the problems that were chosen, and go back to say what came of it."""
    field = forms.IntegerField(min_value=1, max_value=_LARGEST_ID)
    try:
        ids = [field.clean(text) for text in request.POST.getlist("ids")]
        changed = action(ids, actor_of(request))
    except forms.ValidationError:
        messages.warning(request, "A problem's number is a whole number.")
    except Refusal as error:
        messages.warning(request, sentence(error))
    else:
        text = f"{done}: {changed[0] if len(changed) == 1 else counted(len(changed), 'problem')}."
        if passed_over := len(set(ids)) - len(changed):
            text += f" It did not apply to {counted(passed_over, 'other')}."
        messages.success(request, text)
    return back(request, reverse("problems"))


@requires("operate")
@require_POST
def acknowledge(request: HttpRequest) -> HttpResponse:
    return _act(request, "Acknowledged", actions.acknowledge)


@requires("maintain")
@require_POST
def own(request: HttpRequest) -> HttpResponse:
    owner = request.POST.get("owner")
    done = "Yours" if owner is None else f"Given to {owner or 'no one'}"
    return _act(request, done, lambda ids, actor: actions.own(ids, actor, owner))


@requires("maintain")
@require_POST
def note(request: HttpRequest) -> HttpResponse:
    text = _note(request)
    return _act(request, "Noted", lambda ids, actor: actions.add_note(ids, actor, text))


@requires("operate")
@require_POST
def explain(request: HttpRequest) -> HttpResponse:
    cause, text = request.POST.get("cause", ""), _note(request)
    done = f"Logged as {cause}" if cause else "The likely cause is logged"
    return _act(request, done, lambda ids, actor: actions.explain(ids, actor, cause, text))


@requires("operate")
@require_POST
def confirm(request: HttpRequest) -> HttpResponse:
    text, sensor = _note(request), request.POST.get("sensor", "")
    return _act(request, "Confirmed", lambda ids, actor: actions.confirm(ids, actor, text, sensor))


@requires("operate")
@require_POST
def dismiss(request: HttpRequest) -> HttpResponse:
    text = _note(request)
    return _act(request, "Dismissed", lambda ids, actor: actions.dismiss(ids, actor, text))


@requires("maintain")
@require_POST
def file_order(request: HttpRequest) -> HttpResponse:
    number = request.POST.get("work_order")
    done = "Work order filed" if number is None else "Work order changed"
    return _act(request, done, lambda ids, actor: actions.file_order(ids, actor, number))


@requires("read", to_change="operate")
def handover(request: HttpRequest) -> HttpResponse:
    actor, error = actor_of(request), ""
    if request.method == "POST":
        try:
            handovers.hand_over(actor, _note(request), request.POST.get("to", ""))
        except Refusal as refusal:
            error = sentence(refusal)
        else:
            messages.success(request, "Your shift is handed over.")
            return redirect("problems")
    last_shift = handovers.end_of_last_shift(actor)
    since_mine = last_shift is not None and request.GET.get("last") != "12h"
    start = last_shift if last_shift and since_mine else times.now() - handovers.SHIFT
    # Search leads to an earlier handover by its time.
    if earlier := time_picker.edges(request.GET).get("from"):
        start, since_mine = times.parse_time(earlier), False
    context = {
        "title": "Handover",
        "shift": handovers.shift(start),
        "last_shift": last_shift,
        "since_mine": since_mine,
        "error": error,
        "mine": listing.problems().filter(listing.NEEDS_SOMEONE, owner=actor.name).count(),
        **_choices(),
    }
    return render(request, "problems/handover.html", context)

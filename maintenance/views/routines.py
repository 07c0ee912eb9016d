from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from arraycenter import database, history
from arraycenter.web.forms import Suggesting
from arraycenter.web.gate import actor_of, requires
from maintenance import editing, revisions
from maintenance.forms import named
from maintenance.listing import WORK_ORDERS, work_orders, worst_first
from maintenance.models import Interval, Priority
from maintenance.routines import planning
from maintenance.routines.listing import ROUTINES, next_due, routines
from stations.models import Station


class RoutineForm(editing.Form):
    title = forms.CharField(label="What to do", max_length=200)
    description = editing.Lines(label="Details", required=False, max_length=10_000)
    station = editing.StationField(required=False)
    group = forms.CharField(
        label="Or each station of the group",
        required=False,
        max_length=100,
        widget=Suggesting(partial(database.distinct, Station, "group")),
        help_text="With neither, it is for every station.",
    )
    first_due = editing.Day()
    every = forms.IntegerField(min_value=1, max_value=1000, initial=1)
    interval = forms.ChoiceField(choices=Interval.choices, initial=Interval.YEARS)
    notice_days = forms.IntegerField(
        label="Days of notice",
        min_value=0,
        max_value=365,
        initial=14,
        help_text="How long before it is due the order is raised.",
    )
    priority = forms.ChoiceField(choices=Priority.choices, initial=Priority.NORMAL)
    assignee = forms.ChoiceField(required=False)
    category = named("category", initial="Site upkeep")
    system = named("system")
    active = forms.BooleanField(required=False, initial=True, help_text="Untick to pause it.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assignee: Any = self.fields["assignee"]
        assignee.choices = editing.assignees(getattr(self.record, "assignee", ""))


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return ROUTINES.respond(request, routines())


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    routine = get_object_or_404(routines(), pk=pk)
    raised = worst_first(work_orders()).filter(occurrence__routine=routine)
    context = {
        "routine": routine,
        "next_due": next_due(routine),
        "stations": planning.stations_of(routine).count(),
        "orders": WORK_ORDERS.table(
            raised[:50],
            only=["number", "state", "station", "assignee", "due", "completed"],
            empty="It has raised no order yet.",
        ),
    }
    return render(request, "maintenance/routine.html", context)


@requires("maintain")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    routine = None if pk is None else get_object_or_404(revisions.included(routines()), pk=pk)
    if routine and "delete" in request.POST:
        history.delete(routine, actor_of(request))
        return editing.done(request, "The routine is removed.", reverse("routines"))
    given = {"station": request.GET["station"]} if "station" in request.GET else {}
    form = RoutineForm(editing.posted(request), record=routine, initial=given)
    if form.is_valid():
        with form.saving():
            saved = planning.save(pk, form.values, actor_of(request), form.seen)
            return editing.done(request, "The routine is saved.", saved.get_absolute_url())
    if routine is None:
        return editing.page(request, form, "Add a routine")
    return editing.page(request, form, f"Edit {routine}", delete="The orders that it raised stay.")

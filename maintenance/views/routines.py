"""The pages that list, show and edit routines."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from arraycenter import history
from arraycenter.web.permissions import actor_of, requires
from maintenance import edit_conflicts, form_helpers
from maintenance.listing import WORK_ORDERS, work_orders, worst_first
from maintenance.routines import planning
from maintenance.routines.forms import RoutineForm
from maintenance.routines.listing import ROUTINES, next_due, routines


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
    routine = (
        None if pk is None else get_object_or_404(edit_conflicts.with_revision(routines()), pk=pk)
    )
    if routine and "delete" in request.POST:
        history.delete(routine, actor_of(request))
        return form_helpers.redirect_with_message(
            request, "The routine is removed.", reverse("routines")
        )
    initial = {"station": request.GET["station"]} if "station" in request.GET else {}
    form = RoutineForm(form_helpers.post_data(request), record=routine, initial=initial)
    if form.is_valid():
        with form.saving():
            saved = planning.save(pk, form.values, actor_of(request), form.seen)
            return form_helpers.redirect_with_message(
                request, "The routine is saved.", saved.get_absolute_url()
            )
    if routine is None:
        return form_helpers.render_form(request, form, "Add a routine")
    return form_helpers.render_form(
        request, form, f"Edit {routine}", delete="The orders that it raised stay."
    )

"""Getting started: the whole checklist."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from arraycenter.accounts.roles import Actor
from arraycenter.web.permissions import actor_of, requires
from dashboard import checklist


def context(actor: Actor) -> dict[str, Any]:
    steps = checklist.steps(actor)
    return {
        "first_steps": [step for step in steps if not step.optional],
        "later_steps": [step for step in steps if step.optional],
    } | guidance(steps)


def guidance(steps: list[checklist.ChecklistStep]) -> dict[str, Any]:
    return {
        "next_step": next((step for step in steps if not step.done), None),
        "ready": all(step.done for step in steps if step.key == "inventory"),
    }


@requires("read", to_change="operate")
def page(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    if "report" in request.POST:
        return redirect(checklist.first_report(actor))
    if "hide" in request.POST:
        checklist.hide(actor)
        messages.success(request, "The list stays in the menu, as Getting started.")
        return redirect("overview")
    return render(request, "dashboard/start.html", context(actor))

"""One order's page, and the forms on it."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from arraycenter import history
from arraycenter.errors import Refusal
from arraycenter.web.history import HISTORY
from arraycenter.web.permissions import actor_of, requires
from maintenance import (
    attachments,
    edit_conflicts,
    form_helpers,
    notifications,
    order_entries,
    orders,
    retests,
)
from maintenance.forms import CommentForm, CompletionForm, RepairForm, StateForm
from maintenance.listing import work_orders
from maintenance.models import Attachment, Repair, State, WorkOrder
from monitoring.models import Defect

_STEPS: dict[str, dict[str, str]] = {
    State.OPEN: {State.IN_PROGRESS: "Start", State.WAITING: "Put on hold"},
    State.IN_PROGRESS: {State.WAITING: "Put on hold"},
    State.WAITING: {State.IN_PROGRESS: "Resume"},
    State.COMPLETED: {State.OPEN: "Reopen"},
    State.CANCELLED: {State.OPEN: "Reopen"},
}


def _order(pk: int) -> WorkOrder:
    order: WorkOrder = get_object_or_404(edit_conflicts.with_revision(work_orders()), pk=pk)
    return order


@requires("read", to_change="maintain")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    order = _order(pk)
    form = CompletionForm(form_helpers.post_data(request), record=order, auto_id="completion_%s")
    if form.is_valid():
        with form.saving():
            values: dict[str, Any] = {"resolution": order.resolution} | form.values
            orders.complete(pk, actor=actor_of(request), revision=form.seen, **values)
            return form_helpers.redirect_with_message(
                request, f"{order} is completed.", order.get_absolute_url()
            )
    return _show(request, order, completion=form)


@requires("maintain")
@require_POST
def step(request: HttpRequest, pk: int) -> HttpResponse:
    order, form = _order(pk), StateForm(request.POST)
    if not form.is_valid():
        raise Refusal(f"The state is one of: {', '.join(State.values)}.")
    with form.saving():
        order = orders.change(pk, form.values, actor_of(request), form.seen)
        return form_helpers.redirect_with_message(
            request, f"{order} is {order.state_name}.", order.get_absolute_url()
        )
    return _show(request, order, refused=form.errors.get("state") or form.non_field_errors())


@requires("maintain")
@require_POST
def comment(request: HttpRequest, pk: int) -> HttpResponse:
    order, actor = _order(pk), actor_of(request)
    form = CommentForm(request.POST, request.FILES, auto_id="comment_%s")
    if form.is_valid():
        with form.saving(), transaction.atomic():
            if text := form.cleaned_data["text"]:
                order_entries.comment(pk, text, actor, form.fingerprint)
            attachments.attach(pk, form.uploads, actor)
            return form_helpers.redirect_with_message(
                request, f"Added to {order}.", order.get_absolute_url()
            )
    return _show(request, order, comment=form)


@requires("maintain")
@require_POST
def repair(request: HttpRequest, pk: int) -> HttpResponse:
    order, form = _order(pk), RepairForm(request.POST, auto_id="repair_%s")
    if form.is_valid():
        with form.saving():
            order_entries.repair(
                pk, actor=actor_of(request), fingerprint=form.fingerprint, **form.values
            )
            return form_helpers.redirect_with_message(
                request, f"Added to {order}.", order.get_absolute_url()
            )
    return _show(request, order, repair=form)


@requires("maintain")
@require_POST
def remove_repair(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(Repair, pk=pk)
    history.delete(entry, actor_of(request))
    return form_helpers.redirect_with_message(
        request, "The repair action is removed.", entry.order.get_absolute_url()
    )


@requires("read")
def attachment(request: HttpRequest, pk: int, preview: bool = False) -> HttpResponseBase:
    return attachments.respond(get_object_or_404(Attachment, pk=pk), preview=preview)


@requires("maintain")
@require_POST
def remove_attachment(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(Attachment, pk=pk)
    attachments.remove(file, actor_of(request))
    return form_helpers.redirect_with_message(
        request, f"{file.name} is removed.", file.order.get_absolute_url()
    )


def _show(request: HttpRequest, order: WorkOrder, **forms: Any) -> HttpResponse:
    changes = history.changes_to(WorkOrder, [order.pk]).select_related("source")
    context = {
        "order": order,
        "steps": _STEPS[order.state],
        "defects": [_retest(order, defect) for defect in retests.defects_of(order)],
        "unreachable": order.assignee and not notifications.address_of(order.assignee),
        "repairs": order.repairs.order_by("done", "pk"),
        "moves": [
            *(
                ("Taken out", installation.unit)
                for installation in order.removed.select_related("unit")
            ),
            *(
                ("Put in", installation.unit)
                for installation in order.installed.select_related("unit")
            ),
        ],
        "changes": HISTORY.table(changes, without=["model", "label"]),
        "completion": CompletionForm(record=order, auto_id="completion_%s"),
        "comment": CommentForm(auto_id="comment_%s"),
        "repair": RepairForm(auto_id="repair_%s"),
    }
    return render(request, "maintenance/order.html", context | forms)


def _retest(order: WorkOrder, defect: Defect) -> dict[str, Any]:
    if defect.closed or order.state != State.COMPLETED or not order.completed:
        return {"defect": defect, "state": "cleared" if defect.closed else "defective"}
    failed = retests.failed_since(defect, order.completed)
    return {"defect": defect, "state": "awaiting retest", "failed": failed}

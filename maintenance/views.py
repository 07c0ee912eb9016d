from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter import history
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires
from arraycenter.web.history import HISTORY
from maintenance import orders, origins
from maintenance.forms import CompletionForm, WorkOrderForm
from maintenance.listing import WORK_ORDERS, work_orders
from maintenance.models import WorkOrder


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return WORK_ORDERS.respond(request, work_orders())


@requires("maintain")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    order = get_object_or_404(WorkOrder, pk=pk) if pk else WorkOrder()
    form = WorkOrderForm(request.POST or None, instance=order, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            orders.save(order, actor_of(request))
            messages.success(request, f"{order} is {'saved' if pk else 'filed'}.")
            return redirect(order)
    title, submit = (f"Edit {order}", "Save") if pk else ("File a work order", "File work order")
    return render(request, "form.html", {"form": form, "title": title, "submit": submit})


@requires("read", to_change="maintain")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(work_orders(), pk=pk)
    form = CompletionForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            orders.complete(pk, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, f"{order} is completed.")
            return redirect(order)
    changes = HISTORY.table(
        history.of(WorkOrder, [pk]).select_related("source"), without=["model", "label"]
    )
    return render(
        request, "maintenance/order.html", {"order": order, "form": form, "changes": changes}
    )


@requires("maintain")
@require_POST
def file_from(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    order, new = origins.file_from(kind, pk, actor_of(request))
    messages.success(request, f"{order} is {'filed' if new else 'already open for this'}.")
    return redirect(order)

"""Listing, filing and editing work orders."""

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter import times
from arraycenter.output.shape import Column, Headline
from arraycenter.web.permissions import actor_of, requires
from maintenance import attachments, categories, edit_conflicts, form_helpers, order_origins, orders
from maintenance.forms import CategoryForm, EditForm, WorkOrderForm
from maintenance.listing import (
    UNFINISHED,
    WORK_ORDERS,
    WorkOrderFilters,
    list_url,
    overdue,
    work_orders,
    worst_first,
)
from maintenance.models import Priority, Routine, Unit, WorkOrder


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return WORK_ORDERS.respond(
        request,
        worst_first(work_orders()),
        headlines=_queues(request),
        unseen=_hidden_filters(request),
    )


def _queues(request: HttpRequest) -> list[Headline]:
    me, today = actor_of(request).name, times.now().date()
    queues: dict[str, tuple[Q, dict[str, str]]] = {
        "unfinished": (UNFINISHED, {}),
        "urgent": (Q(priority=Priority.URGENT), {"priority": "urgent"}),
        "overdue": (overdue(), {"due_before": str(today)}),
        "yours": (Q(assignee__iexact=me), {"assignee": me}),
    }
    counts = WorkOrder.objects.filter(UNFINISHED).aggregate(
        **{name: Count("pk", filter=condition) for name, (condition, _) in queues.items()}
    )
    return [
        Headline(
            Column(name, kind="count"), counts[name], link=list_url(state="unfinished", **query)
        )
        for name, (_, query) in queues.items()
    ]


def _hidden_filters(request: HttpRequest) -> list[str]:
    """Describe the filters that a link has set, and that have no box on the page."""
    form, descriptions = WorkOrderFilters(request.GET, WorkOrder.objects.none()).form, []
    for field in form.hidden_fields() if form.is_valid() else []:
        value = field.value()
        if value and field.name in ("unit", "routine"):
            model = Unit if field.name == "unit" else Routine
            value = model.objects.filter(pk=int(form.cleaned_data[field.name])).first() or value
        if value:
            descriptions.append(f"{field.label}: {value}")
    return descriptions


@requires("maintain")
def new(request: HttpRequest) -> HttpResponse:
    initial = {k: v for k, v in request.GET.items() if k not in ("token", "revision")}
    form = WorkOrderForm(form_helpers.post_data(request), request.FILES or None, initial=initial)
    if form.is_valid():
        with form.saving(), transaction.atomic():
            order = orders.create(form.values, actor_of(request), form.fingerprint)
            attachments.attach(order.pk, form.uploads, actor_of(request))
            address = order.get_absolute_url()
            if request.GET.get("then") == "swap" and order.station:
                address = reverse("work-order-swap", args=[order.pk])
            return form_helpers.redirect_with_message(request, f"{order} is filed.", address)
    context = {"form": form, "title": "File a work order"}
    return render(request, "maintenance/new_order.html", context)


@requires("maintain")
def edit(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(edit_conflicts.with_revision(work_orders()), pk=pk)
    form = EditForm(form_helpers.post_data(request), record=order)
    if form.is_valid():
        with form.saving():
            orders.change(pk, form.values, actor_of(request), form.seen)
            return form_helpers.redirect_with_message(
                request, f"{order} is saved.", order.get_absolute_url()
            )
    return form_helpers.render_form(request, form, f"Edit {order}")


@requires("maintain")
@require_POST
def file_from(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    order, created = order_origins.file_from(kind, pk, actor_of(request))
    messages.success(request, f"{order} is {'filed' if created else 'already open for this'}.")
    return redirect(order)


@requires("read", to_change="maintain")
def category_list(request: HttpRequest) -> HttpResponse:
    form = CategoryForm(form_helpers.post_data(request))
    if form.is_valid():
        with form.saving():
            old, new = (" ".join(form.cleaned_data[name].split()) for name in ("old", "new"))
            moved = categories.replace(old, new, actor_of(request))
            message = f"Saved. Orders moved: {moved:,}." if moved else "Saved."
            return form_helpers.redirect_with_message(request, message, request.path)
    counts = dict(WorkOrder.objects.order_by().values_list("category").annotate(n=Count("pk")))
    rows = [(name, counts.get(name, 0), list_url(category=name)) for name in categories.names()]
    context = {"title": "Categories", "rows": rows, "form": form}
    return render(request, "maintenance/categories.html", context)

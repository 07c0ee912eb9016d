"""The pages that list, show, edit, install and swap units."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from arraycenter import history
from arraycenter.errors import Refusal
from arraycenter.output.shape import Column, Table
from arraycenter.web.permissions import actor_of, requires
from maintenance import edit_conflicts, form_helpers, labels, order_entries
from maintenance.equipment import attribution, conflicts, forms, moves, stock
from maintenance.equipment.listing import RECORDS, UNITS, installations, records, units
from maintenance.listing import WORK_ORDERS, work_orders
from maintenance.models import Installation, Unit, WorkOrder


@requires("read")
def unit_list(request: HttpRequest) -> HttpResponse:
    conflict_count = len(conflicts.place_conflicts(installations()))
    return UNITS.respond(request, units(), crowded=conflict_count, labelled=True)


@requires("read")
def installation_list(request: HttpRequest) -> HttpResponse:
    return RECORDS.respond(request, records())


@requires("read")
def conflict_list(request: HttpRequest) -> HttpResponse:
    place_conflicts = conflicts.place_conflicts(installations())
    context = {
        "title": "Conflicts",
        "crowdings": place_conflicts,
        "cut": len(place_conflicts) == conflicts.MAX_LISTED,
    }
    return render(request, "maintenance/conflicts.html", context)


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    unit = get_object_or_404(units(), pk=pk)
    unit_installations = unit.installations.select_related("station", "installed_by", "removed_by")
    columns = [
        Column("station", source="station.code", link="station.get_absolute_url"),
        Column("location"),
        Column("start", kind="time"),
        Column("end", kind="time"),
        *(
            Column(name, title, source=f"{name}.number", link=f"{name}.get_absolute_url")
            for name, title in (("installed_by", "Put in by"), ("removed_by", "Taken out by"))
        ),
        Column(
            "correct",
            " ",
            source=lambda _: "Edit",
            link=lambda installation: reverse("installation", args=[installation.pk]),
            shown=actor_of(request).may("maintain"),
        ),
    ]
    nearby = conflicts.place_conflicts(
        installations().filter(station__in=unit_installations.values("station"))
    )
    context = {
        "unit": unit,
        "label": labels.label_for(unit),
        "stays": Table.from_records(
            unit_installations, *columns, empty="It has not been installed anywhere."
        ),
        "crowdings": [c for c in nearby if unit in (c.earlier.unit, c.later.unit)],
        "orders": WORK_ORDERS.table(
            attribution.on_unit(work_orders(), pk)[:200],
            without=["priority", "assignee", "due", "system"],
            empty="No work order is about this unit.",
        ),
    }
    return render(request, "maintenance/unit.html", context)


@requires("maintain")
def new(request: HttpRequest) -> HttpResponse:
    initial = {"station": request.GET.get("station", "")}
    form = forms.NewUnitForm(form_helpers.post_data(request), initial=initial)
    if form.is_valid():
        with form.saving():
            unit = moves.add_unit(form.values, actor_of(request))
            address = unit.get_absolute_url()
            if station := form.cleaned_data["station"]:
                address = reverse("station-equipment", args=[station.code])
            return form_helpers.redirect_with_message(request, f"{unit} is saved.", address)
    return form_helpers.render_form(request, form, "Add a unit")


@requires("maintain")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    if pk is None:
        return new(request)
    unit = get_object_or_404(edit_conflicts.with_revision(units()), pk=pk)
    form = forms.UnitForm(form_helpers.post_data(request), record=unit)
    if form.is_valid():
        with form.saving():
            saved = moves.save_unit(pk, form.values, actor_of(request), form.seen)
            return form_helpers.redirect_with_message(
                request, f"{saved} is saved.", saved.get_absolute_url()
            )
    return form_helpers.render_form(request, form, f"Edit {unit}")


@requires("maintain")
def install(request: HttpRequest, pk: int) -> HttpResponse:
    unit, form = get_object_or_404(Unit, pk=pk), forms.InstallForm(form_helpers.post_data(request))
    if form.is_valid():
        with form.saving():
            station, location, time = (
                form.cleaned_data[n] for n in ("station", "location", "time")
            )
            installation = moves.install(unit, station, location, time, actor_of(request))
            return form_helpers.redirect_with_message(
                request, f"It is installed at {installation.place}.", unit.get_absolute_url()
            )
    return form_helpers.render_form(request, form, f"Install {unit}", "Install")


@requires("maintain")
def take_out(request: HttpRequest, pk: int) -> HttpResponse:
    installation, form = (
        get_object_or_404(Installation, pk=pk),
        forms.TakeOutForm(form_helpers.post_data(request)),
    )
    if form.is_valid():
        with form.saving():
            shelf, time = form.cleaned_data["shelf"], form.cleaned_data["time"]
            moves.take_out(pk, shelf, time, actor_of(request))
            return form_helpers.redirect_with_message(
                request, "It is taken out.", installation.unit.get_absolute_url()
            )
    return form_helpers.render_form(request, form, f"Take out {installation}", "Take out")


@requires("maintain")
def correct(request: HttpRequest, pk: int) -> HttpResponse:
    installation = get_object_or_404(edit_conflicts.with_revision(installations()), pk=pk)
    address = installation.unit.get_absolute_url()
    if "delete" in request.POST:
        history.delete(installation, actor_of(request))
        return form_helpers.redirect_with_message(request, "The installation is removed.", address)
    form = forms.InstallationForm(form_helpers.post_data(request), record=installation)
    if form.is_valid():
        with form.saving():
            moves.correct(pk, form.values, actor_of(request), form.seen)
            return form_helpers.redirect_with_message(
                request, "The installation is saved.", address
            )
    return form_helpers.render_form(
        request, form, f"Edit {installation}", delete="Only for one that never happened."
    )


@requires("maintain")
def swap(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(WorkOrder, pk=pk)
    if order.station is None:
        raise Refusal("Give the order a station first.")
    initial = {"out": attribution.likely_unit(order)}
    form = forms.SwapForm(form_helpers.post_data(request), station=order.station, initial=initial)
    if form.is_valid():
        with form.saving():
            action = moves.swap(pk, actor_of(request), fingerprint=form.fingerprint, **form.values)
            return form_helpers.redirect_with_message(
                request, f"{action}.", order.get_absolute_url()
            )
    elif form.is_bound and (earlier_repair := order_entries.repair_sent(order, form.fingerprint)):
        # The units are no longer on offer, because the first sending moved them.
        return form_helpers.redirect_with_message(
            request, f"{earlier_repair.action}.", order.get_absolute_url()
        )
    return form_helpers.render_form(
        request, form, f"Swap a unit at {order.station}", "Swap", lead=order.title
    )


@requires("read", to_change="maintain")
def lead_time(request: HttpRequest) -> HttpResponse:
    form = forms.LeadTimeForm(form_helpers.post_data(request))
    if form.is_valid():
        stock.choose_lead_days(form.cleaned_data["days"], actor_of(request))
        address = reverse("report", args=["reliability"])
        return form_helpers.redirect_with_message(request, "The lead time is saved.", address)
    lead = "The reliability report gives the spares that last this long with 95 % confidence."
    return form_helpers.render_form(request, form, "Lead time for spares", lead=lead)

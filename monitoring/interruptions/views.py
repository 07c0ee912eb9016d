"""The pages of the interruption log."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter import history, times
from arraycenter.periods import Period
from arraycenter.web.forms import back, refusals_on
from arraycenter.web.history import HISTORY
from arraycenter.web.listing import PAGE_ROWS
from arraycenter.web.permissions import actor_of, requires
from monitoring import hooks
from monitoring.interruptions import listing, log, timeline
from monitoring.interruptions.forms import CorrectionForm, ManyForm, NewForm
from monitoring.interruptions.listing import INTERRUPTIONS, InterruptionFilters, interruptions
from monitoring.models import Interruption
from stations.models import Station

TIMELINE_LENGTH = timedelta(days=30)


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    waiting = Interruption.objects.filter(provisional=True).count()
    return listing.listing_for(actor_of(request)).respond(request, interruptions(), waiting=waiting)


@requires("read")
def timeline_page(request: HttpRequest) -> HttpResponse:
    filters = InterruptionFilters.of_page(request, interruptions())
    narrowed = any(request.GET.get(name) for name in filters.filters)
    context: dict[str, Any] = {"title": "Interruptions", "form": filters.form, "narrowed": narrowed}
    if filters.is_valid():
        with refusals_on(filters.form):
            asked = filters.form.cleaned_data
            start, end = (asked[name] and times.iso(asked[name]) for name in ("from", "to"))
            period = Period.parse(start, end, TIMELINE_LENGTH)
            entries = filters.from_time(filters.qs, "", period.start).filter(start__lt=period.end)
            codes = timeline.ordered(_codes(asked), entries, period)
            rows = Paginator(codes, timeline.ROWS).get_page(request.GET.get("page"))
            context |= {"page": rows, "period": period}
            if entries.exists():
                context["figure"] = timeline.draw(list(rows), entries, period)
    return render(request, "interruptions/timeline.html", context)


def _codes(asked: dict[str, Any]) -> list[str]:
    stations = Station.objects.filter(
        **{f"{name}__iexact": asked[name] for name in ("group", "link") if asked[name]}
    )
    if asked["network"]:
        stations = stations.filter(code__istartswith=f"{asked['network']}.")
    wanted = asked["station"].upper()
    codes = stations.values_list("code", flat=True)
    return [code for code in codes if wanted in ("", code, code.partition(".")[2])]


@requires("operate")
def new(request: HttpRequest) -> HttpResponse:
    form = NewForm(request.POST or None, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            first, *others = form.save(actor_of(request))
            where = f"{len(others) + 1:,} stations" if others else first.subject
            messages.success(request, f"The interruption is logged at {where}.")
            return redirect("interruptions" if others else listing.address(first))
    context = {"form": form, "title": "Log an interruption", "submit": "Log interruption"}
    return render(request, "form.html", context)


@requires("read", to_change="operate")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(interruptions(), pk=pk)
    form = CorrectionForm(request.POST or None, entry)
    if form.is_valid():
        with refusals_on(form):
            form.save(actor_of(request))
            messages.success(
                request, f"The entry is {'confirmed' if entry.provisional else 'saved'}."
            )
            return redirect(listing.address(entry))
    changes = history.changes_to(Interruption, [pk]).select_related("source")
    context = {
        "entry": entry,
        "state": listing.state(entry),
        "ongoing": log.is_ongoing(entry),
        "uncounted": any(hooks.entry_is_uncounted.send(entry)),
        "form": form,
        "changes": HISTORY.table(
            changes, without=["model", "label"], empty="No one has changed this entry."
        ),
    }
    if (others := listing.companions(entry).count() - 1) > 0:
        context["others"] = others
    return render(request, "interruptions/entry.html", context)


@requires("operate")
def change(request: HttpRequest) -> HttpResponse:
    """Make one change to all the entries that the list's filters find."""
    filters = InterruptionFilters.of_page(request, interruptions())
    entries = filters.qs if filters.is_valid() else interruptions().none()
    keys = list(entries.values_list("pk", flat=True)[: log.MOST_AT_ONCE + 1])
    form = ManyForm(request.POST or None, initial={"entries": ",".join(map(str, keys))})
    if form.is_valid():
        with refusals_on(form):
            saved = len(form.save(actor_of(request), end_now="end_now" in request.POST))
            messages.success(
                request, f"{saved:,} {'entries are' if saved > 1 else 'entry is'} saved."
            )
            return redirect("interruptions")
    context = {
        "title": "Edit many entries",
        "form": form,
        "count": len(keys),
        "most": log.MOST_AT_ONCE,
        "table": INTERRUPTIONS.table(
            entries[:PAGE_ROWS], without=["hours", "note"], empty="Nothing matches these filters."
        ),
    }
    return render(request, "interruptions/change.html", context)


@requires("operate")
@require_POST
def end(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(Interruption, pk=pk)
    [entry] = log.amend([pk], {}, actor_of(request), end_now=True)
    if entry.start > times.now():
        messages.warning(request, f"The interruption of {entry.subject} has not begun.")
    else:
        messages.success(request, f"The interruption of {entry.subject} has ended.")
    return back(request, listing.address(entry))


@requires("operate")
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(interruptions(), pk=pk)
    if request.method == "POST":
        log.remove(pk, actor_of(request))
        messages.success(request, "The entry is removed.")
        return redirect("interruptions")
    context = {
        "title": "Remove this entry?",
        "lead": f"{entry} UTC. It will cost no more time. The history keeps what it said.",
        "submit": "Remove for good",
    }
    return render(request, "form.html", context)

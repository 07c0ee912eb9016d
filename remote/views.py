"""The pages about watched folders, mailboxes and what came through them."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter.errors import Refusal
from arraycenter.web.forms import back
from arraycenter.web.permissions import actor_of, requires
from remote import listing, sources
from remote.forms import FOLDERS, MAILBOXES
from remote.models import Arrival, Folder, Mailbox


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    cards = [_card(source) for source in sources.all_sources()]
    cards.sort(key=lambda card: card["source"].state != "failed")
    return render(
        request, "remote/sources.html", {"title": "Folders and mailboxes", "cards": cards}
    )


def _card(source: Folder | Mailbox) -> dict[str, Any]:
    return {
        "source": source,
        "counts": sources.arrival_counts(source),
        "latest": source.arrivals.first(),
        "edit": reverse(f"edit-{source.noun}", args=[source.pk]),
        "look": reverse(f"look-at-{source.noun}", args=[source.pk]),
    }


@requires("administer")
def folder(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return FOLDERS.respond(request, pk)


@requires("administer")
def mailbox(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return MAILBOXES.respond(request, pk)


@requires("operate")
@require_POST
def look_at_folder(request: HttpRequest, pk: int) -> HttpResponse:
    return _look(request, get_object_or_404(Folder, pk=pk))


@requires("operate")
@require_POST
def look_at_mailbox(request: HttpRequest, pk: int) -> HttpResponse:
    return _look(request, get_object_or_404(Mailbox, pk=pk))


def _look(request: HttpRequest, source: Folder | Mailbox) -> HttpResponse:
    sources.poll_now(source)
    messages.success(request, f"{source} is being looked at.")
    return redirect("sources")


@requires("read")
def arrivals(request: HttpRequest) -> HttpResponse:
    without = [] if actor_of(request).may("operate") else ["retry"]
    refused = Arrival.objects.filter(state=Arrival.State.REFUSED).exists()
    return listing.ARRIVALS.respond(request, listing.arrivals(), without=without, refused=refused)


@requires("operate")
@require_POST
def retry(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """Have one arrival tried again, or all that match the list's filters: by default
    the refused.
    """
    if pk is None:
        filterset = listing.ArrivalFilters.of_page(request, Arrival.objects.all())
        if not filterset.is_valid():
            raise Refusal("These filters are not valid.")
        selected = filterset.qs.filter(state=request.GET.get("state") or Arrival.State.REFUSED)
    else:
        selected = Arrival.objects.filter(pk=get_object_or_404(Arrival, pk=pk).pk)
    messages.success(request, f"To be tried again at the next look: {sources.retry(selected):,}.")
    return back(request, reverse("arrivals"))

"""The pages of GCF streams and their rules."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from arraycenter.web.gate import actor_of, requires
from arraycenter.web.listing import paginate
from waveforms.gcf import listing
from waveforms.gcf.forms import RULE


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    editable = actor_of(request).may("operate")
    found = paginate(request, listing.seen())
    seen, rules = listing.seen_table(found, editable), listing.rules_table(editable)
    context = {"title": "GCF streams", "seen": seen, "rules": rules, "page": found}
    return render(request, "waveforms/gcf.html", context)


@requires("operate")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return RULE.respond(request, pk)

"""The page of search results."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from arraycenter.web.permissions import requires
from dashboard import search


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    """Show what the search finds, or go straight to the one exact match unless `all` is given."""
    text = request.GET.get("q", "").strip()
    kinds = [results for results in search.find(text) if results.count]
    exact = [hit for results in kinds for hit in results.hits if hit.exact]
    if len(exact) == 1 and "all" not in request.GET:
        return redirect(exact[0].url)
    return render(request, "dashboard/search.html", {"title": "Search", "q": text, "kinds": kinds})

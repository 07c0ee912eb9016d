"""The page of search results."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from arraycenter.web.permissions import requires
from dashboard import search


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    """A name that fits one record exactly leads straight to it, unless `all` is asked for."""
    text = request.GET.get("q", "").strip()
    kinds = [found for found in search.find(text) if found.count]
    exact = [hit for found in kinds for hit in found.hits if hit.exact]
    if len(exact) == 1 and "all" not in request.GET:
        return redirect(exact[0].url)
    return render(request, "dashboard/search.html", {"title": "Search", "q": text, "kinds": kinds})

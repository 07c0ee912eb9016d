"""Every station's state, the worst first, as tiles or as a grid."""

from django import forms
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from arraycenter.web import filters
from arraycenter.web.permissions import requires
from dashboard import availability_snapshot, state_grid, station_states
from dashboard.grid_cells import Aspect
from dashboard.views.overview import tiles, worst_first
from stations import filters as by
from stations.models import Station

PAGE_TILES = 120


class StateFilters(by.StationFilters):
    station = by.station("code")
    # The state is not in the database: `in_state` applies it.
    state = filters.choice(
        "",
        "State",
        [(s, s.capitalize()) for s in station_states.STATES],
        method=lambda rows, *_: rows,
    )


def in_state(stations: QuerySet[Station], state: str) -> list[station_states.StationHealth]:
    return [item for item in station_states.assess(stations) if state in ("", item.state)]


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    asked = StateFilters(request.GET, Station.objects.all())
    healths = in_state(asked.qs, asked.form.cleaned_data["state"]) if asked.is_valid() else []
    figures = availability_snapshot.current()
    shown = Paginator(worst_first(healths, figures), PAGE_TILES).get_page(request.GET.get("page"))
    context = {
        "title": "Station states",
        "form": asked.form,
        "narrowed": any(request.GET.get(name) for name in asked.filters),
        "page": shown,
    }
    if request.GET.get("view") == "grid":
        context |= {"grid": state_grid.rows(list(shown), figures), "aspects": list(Aspect)}
        # The view then lasts through a change of filters.
        asked.form.fields["view"] = forms.CharField(widget=forms.HiddenInput, required=False)
    else:
        context["tiles"] = tiles(list(shown), figures)
    return render(request, "dashboard/states.html", context)

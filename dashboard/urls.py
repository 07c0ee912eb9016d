"""The routes of the overview, and of the pages of stations and channels."""

from django.urls import include, path

from dashboard import api
from dashboard.demo import sign_in
from dashboard.views import channel, overview, search, start, states, station, warnings

urlpatterns = [
    path("", overview.page, name="overview"),
    path("", include("dashboard.problems.urls")),
    path("start/", start.page, name="start"),
    path("wall/", overview.wall, name="wall"),
    path("states/", states.page, name="states"),
    path("early-warnings/", warnings.page, name="early-warnings"),
    path("search/", search.page, name="search"),
    path("stations/<str:code>/", station.page, name="station"),
    path("stations/<str:code>/plot/", station.plot, name="station-plot"),
    path("channels/<str:code>/", channel.page, name="channel"),
    path("demo/<str:secret>/", sign_in.enter, name="demo"),
    path("api/v1/states/", api.StateApi.as_view()),
    path("api/v1/early-warnings/", api.WarningApi.as_view()),
    path("api/v1/checklist/", api.ChecklistApi.as_view()),
    path("api/v1/search/", api.SearchApi.as_view()),
]

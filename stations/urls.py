"""The routes of the inventory's pages and endpoints."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from stations import api, station_service_views, views

router = SimpleRouter()
router.register("stations", api.StationApi, "api-station")
router.register("channels", api.ChannelApi, "api-channel")
router.register("epochs", api.EpochApi, "api-epoch")
router.register("station-services", api.FeedApi, "api-station-service")

urlpatterns = [
    path("stations/", views.stations, name="stations"),
    path("stations/channels/", views.channels, name="channels"),
    path("stations/new/", views.edit, name="new-station"),
    path("stations/<str:code>/edit/", views.edit, name="edit-station"),
    path("channels/<str:code>/edit/", views.edit_channel, name="edit-channel"),
    path("channels/<str:code>/epochs/new/", views.edit_epoch, name="new-epoch"),
    path("channels/<str:code>/epochs/<int:pk>/", views.edit_epoch, name="edit-epoch"),
    path("station-services/", station_service_views.services, name="station-services"),
    path("station-services/new/", station_service_views.edit, name="new-station-service"),
    path("station-services/<int:pk>/", station_service_views.service, name="station-service"),
    path(
        "station-services/<int:pk>/edit/", station_service_views.edit, name="edit-station-service"
    ),
    path("api/v1/", include(router.urls)),
]

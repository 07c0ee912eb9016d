from django.urls import include, path
from rest_framework.routers import SimpleRouter

from stations import api, feed_views, views

router = SimpleRouter()
router.register("stations", api.StationApi, "api-station")
router.register("channels", api.ChannelApi, "api-channel")
router.register("station-services", api.FeedApi, "api-station-service")

urlpatterns = [
    path("stations/", views.stations, name="stations"),
    path("station-services/", feed_views.services, name="station-services"),
    path("station-services/new/", feed_views.edit, name="new-station-service"),
    path("station-services/<int:pk>/", feed_views.service, name="station-service"),
    path("station-services/<int:pk>/edit/", feed_views.edit, name="edit-station-service"),
    path("api/v1/", include(router.urls)),
]

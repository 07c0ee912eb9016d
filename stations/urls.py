from django.urls import include, path
from rest_framework.routers import SimpleRouter

from stations import api, views

router = SimpleRouter()
router.register("stations", api.StationApi, "api-station")
router.register("channels", api.ChannelApi, "api-channel")

urlpatterns = [
    path("stations/", views.stations, name="stations"),
    path("api/v1/", include(router.urls)),
]

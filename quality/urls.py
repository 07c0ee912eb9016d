from django.urls import include, path
from rest_framework.routers import SimpleRouter

from quality import api
from quality.views import findings, noise, status

router = SimpleRouter()
router.register("findings", api.FindingApi, "api-finding")
router.register("noise-days", api.NoiseDayApi, "api-noise-day")
router.register("channel-status", api.ChannelStatusApi, "api-channel-status")

urlpatterns = [
    path("quality/", findings.page, name="findings"),
    path("quality/findings/<int:pk>/", findings.detail, name="finding"),
    path("quality/noise/", noise.days, name="noise-days"),
    path("quality/noise/check/", noise.ask, name="check-noise"),
    path("channels/<code>/noise/", noise.channel, name="channel-noise"),
    path("stations/<code>/channel-status/", status.page, name="channel-status"),
    path("api/v1/", include(router.urls)),
    path("", include("quality.events.urls")),
]

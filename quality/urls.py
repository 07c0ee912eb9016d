"""The routes of the findings, the noise checks and the event checks."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from quality import api, views
from quality.clocks import api as clocks_api
from quality.events import api as events_api
from quality.events import views as events
from quality.noise import api as noise_api
from quality.noise import views as noise

router = SimpleRouter()
router.register("findings", api.FindingApi, "api-finding")
router.register("noise-days", noise_api.NoiseDayApi, "api-noise-day")
router.register("clock-days", clocks_api.ClockDayApi, "api-clock-day")
router.register("channel-status", api.ChannelStatusApi, "api-channel-status")
router.register("detections", events_api.DetectionApi, "api-detection")
router.register("event-results", events_api.EventResultApi, "api-event-result")
router.register("earthquakes", events_api.QuakeApi, "api-earthquake")

urlpatterns = [
    path("quality/", views.page, name="findings"),
    path("quality/findings/<int:pk>/", views.detail, name="finding"),
    path("quality/noise/", noise.page, name="noise-days"),
    path("quality/noise/check/", noise.check, name="check-noise"),
    path("quality/events/", events.page, name="detections"),
    path("quality/events/<int:pk>/", events.detection, name="detection"),
    path("quality/events/channels/", events.results, name="event-results"),
    path("quality/events/catalogue/", events.catalogue, name="earthquakes"),
    path("quality/events/check/", events.check, name="check-event"),
    path("channels/<code>/noise/", noise.channel, name="channel-noise"),
    path("stations/<code>/channel-status/", views.channel_status, name="channel-status"),
    path("api/v1/", include(router.urls)),
]

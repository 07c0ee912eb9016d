"""The routes of the findings, the noise checks and the event checks."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from quality import api, views
from quality.clocks import api as clocks_api
from quality.colocated import api as colocated_api
from quality.events import api as events_api
from quality.events import service_views
from quality.events import views as events
from quality.noise import api as noise_api
from quality.noise import views as noise
from quality.orientation import api as orientation_api
from quality.orientation import views as orientation

router = SimpleRouter()
router.register("findings", api.FindingApi, "api-finding")
router.register("noise-days", noise_api.NoiseDayApi, "api-noise-day")
router.register("clock-days", clocks_api.ClockDayApi, "api-clock-day")
router.register("channel-status", api.ChannelStatusApi, "api-channel-status")
router.register("detections", events_api.DetectionApi, "api-detection")
router.register("event-results", events_api.EventResultApi, "api-event-result")
router.register("earthquakes", events_api.QuakeApi, "api-earthquake")
router.register("event-services", service_views.EventServiceApi, "api-event-service")
router.register("orientations", orientation_api.OrientationApi, "api-orientation")
router.register("sensor-comparisons", colocated_api.SiteDayApi, "api-sensor-comparison")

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
    path("event-services/", service_views.page, name="event-services"),
    path("event-services/new/", service_views.edit, name="new-event-service"),
    path("event-services/<int:pk>/", service_views.edit, name="edit-event-service"),
    path("channels/<code>/azimuth/accept/", orientation.accept, name="accept-azimuth"),
    path("channels/<code>/noise/", noise.channel, name="channel-noise"),
    path("stations/<code>/channel-status/", views.channel_status, name="channel-status"),
    path("api/v1/", include(router.urls)),
]

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from quality.events import api, views

router = SimpleRouter()
router.register("detections", api.DetectionApi, "api-detection")
router.register("event-results", api.EventResultApi, "api-event-result")
router.register("earthquakes", api.QuakeApi, "api-earthquake")

pages = [
    path("", views.page, name="detections"),
    path("<int:pk>/", views.detection, name="detection"),
    path("channels/", views.results, name="event-results"),
    path("catalogue/", views.catalogue, name="earthquakes"),
    path("check/", views.check, name="check-event"),
]

urlpatterns = [
    path("waveforms/events/", include(pages)),
    path("api/v1/", include(router.urls)),
]

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from monitoring.defects import views as defects
from monitoring.defects.api import DefectApi
from monitoring.interruptions.api import InterruptionApi
from monitoring.status.api import ReadingApi, StatusApi

router = SimpleRouter()
router.register("readings", ReadingApi, "api-reading")
router.register("interruptions", InterruptionApi, "api-interruption")
router.register("defects", DefectApi, "api-defect")

urlpatterns = [
    path("interruptions/", include("monitoring.interruptions.urls")),
    path("defects/", defects.page, name="defects"),
    path("defects/open/<str:code>/", defects.open_defect, name="open-defect"),
    path("defects/<int:pk>/close/", defects.close_defect, name="close-defect"),
    path("api/v1/status/", StatusApi.as_view()),
    path("api/v1/", include(router.urls)),
]

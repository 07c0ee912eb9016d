"""The addresses of the seafloor pages and their API."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from seafloor import api, views

router = SimpleRouter()
router.register("deployments", api.DeploymentApi, "api-deployment")
router.register("clock-corrections", api.CorrectionApi, "api-clock-correction")

urlpatterns = [
    path("deployments/", views.index, name="deployments"),
    path("deployments/new/", views.edit, name="new-deployment"),
    path("deployments/<int:pk>/", views.detail, name="deployment"),
    path("deployments/<int:pk>/edit/", views.edit, name="edit-deployment"),
    path("deployments/corrections/", views.correct, name="clock-corrections"),
    path("deployments/corrections/<int:pk>/", views.correction, name="clock-correction"),
    path(
        "deployments/corrections/<int:pk>/files/<int:number>/",
        views.corrected_file,
        name="corrected-file",
    ),
    path("deployments/stationxml/", views.export, name="export-inventory"),
    path("api/v1/stationxml/", api.StationXmlApi.as_view()),
    path("api/v1/", include(router.urls)),
]

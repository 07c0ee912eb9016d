from django.urls import include, path
from rest_framework.routers import SimpleRouter

from calibrations import api, views

router = SimpleRouter()
router.register("calibrations", api.ResultApi, "api-calibration")
router.register("tolerances", api.ToleranceApi, "api-tolerance")

urlpatterns = [
    path("calibrations/", views.results, name="calibrations"),
    path("calibrations/tolerances/", views.tolerances, name="tolerances"),
    path("api/v1/", include(router.urls)),
]

"""The addresses of the calibration pages and their API."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from calibrations import api
from calibrations.views import analyses, profiles, results, summaries

router = SimpleRouter()
router.register("calibrations", api.ResultApi, "api-calibration")
router.register("tolerances", api.ToleranceApi, "api-tolerance")
router.register("calibration-profiles", api.ProfileApi, "api-calibration-profile")
router.register("calibration-analyses", api.AnalysisApi, "api-calibration-analysis")

pages = [
    path("", results.page, name="calibrations"),
    path("<int:pk>/", results.result, name="calibration-result"),
    path("runs/<day>/", results.run, name="calibration-run"),
    path("programme/", summaries.schedule, name="calibration-programme"),
    path("trends/", summaries.trend, name="calibration-trends"),
    path("checks/", summaries.other_checks, name="calibration-checks"),
    path("recordings/", analyses.page, name="calibration-analyses"),
    path("recordings/new/", analyses.upload, name="calibration-upload"),
    path("recordings/<int:pk>/", analyses.analysis, name="calibration-analysis"),
    path("tolerances/", profiles.tolerances, name="tolerances"),
    path("tolerances/new/", profiles.tolerance, name="new-tolerance"),
    path("tolerances/<int:pk>/", profiles.tolerance, name="tolerance"),
    path("profiles/", profiles.page, name="calibration-profiles"),
    path("profiles/new/", profiles.profile, name="new-calibration-profile"),
    path("profiles/<int:pk>/", profiles.profile, name="calibration-profile"),
]

urlpatterns = [
    path("calibrations/", include(pages)),
    path("stations/<code>/calibrations/", results.station, name="station-calibrations"),
    path("channels/<code>/calibrations/", results.channel, name="channel-calibrations"),
    path("api/v1/calibration-programme/", api.ProgrammeApi.as_view()),
    path("api/v1/calibration-trends/", api.TrendsApi.as_view()),
    path("api/v1/calibration-checks/", api.ChecksApi.as_view()),
    path("api/v1/", include(router.urls)),
]

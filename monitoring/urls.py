"""The routes of monitoring's pages and endpoints."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from monitoring.alarms import api as alarms_api
from monitoring.alarms import views as alarms
from monitoring.defects import views as defects
from monitoring.defects.api import DefectApi
from monitoring.health_reports import api as report_api
from monitoring.health_reports import views as report_views
from monitoring.interruptions.api import InterruptionApi
from monitoring.notifications import recipients
from monitoring.status import api as status_api
from monitoring.status import series_api, unit_page
from monitoring.status import views as status

router = SimpleRouter()
router.register("readings", status_api.ReadingApi, "api-reading")
router.register("inbox", status_api.InboxApi, "api-inbox")
router.register("rejections", status_api.RejectionApi, "api-rejection")
router.register("logs", status_api.LogApi, "api-log")
router.register("station-events", status_api.EventApi, "api-station-event")
router.register("report-fields", report_api.ReportFieldApi, "api-report-field")
router.register("series", series_api.SeriesApi, "api-series")
router.register("alarms", alarms_api.AlarmApi, "api-alarm")
router.register("incidents", alarms_api.IncidentApi, "api-incident")
router.register("limits", alarms_api.LimitApi, "api-limit")
router.register("windows", alarms_api.WindowApi, "api-window")
router.register("notifications", recipients.RouteApi, "api-route")
router.register("deliveries", recipients.DeliveryApi, "api-delivery")
router.register("interruptions", InterruptionApi, "api-interruption")
router.register("defects", DefectApi, "api-defect")

urlpatterns = [
    path("alarms/", alarms.alarms, name="alarms"),
    path("alarms/<int:pk>/", alarms.alarm, name="alarm"),
    path("alarms/<int:pk>/acknowledge/", alarms.acknowledge, name="acknowledge-alarm"),
    path(
        "alarms/incidents/<int:pk>/acknowledge/",
        alarms.acknowledge_incident,
        name="acknowledge-incident",
    ),
    path("alarms/limits/", alarms.limits, name="limits"),
    path("alarms/limits/new/", alarms.limit, name="new-limit"),
    path("alarms/limits/<int:pk>/", alarms.limit, name="limit"),
    path("alarms/windows/", alarms.windows, name="windows"),
    path("alarms/windows/new/", alarms.window, name="new-window"),
    path("alarms/windows/<int:pk>/", alarms.window, name="window"),
    path("alarms/notifications/", recipients.page, name="notifications"),
    path("alarms/notifications/new/", recipients.edit, name="new-route"),
    path("alarms/notifications/<int:pk>/", recipients.edit, name="route"),
    path("alarms/notifications/<int:pk>/test/", recipients.test, name="test-route"),
    path("status/", status.inbox_page, name="inbox"),
    path("status/retention/", status.retention_page, name="retention"),
    path("api/v1/retention/", status_api.RetentionApi.as_view()),
    path("status/series/<int:pk>/unit/", unit_page.page, name="series-unit"),
    path("status/logs/", status.log, name="logs"),
    path("status/dataloggers/", status.dataloggers, name="dataloggers"),
    path("status/health-reports/", report_views.page, name="report-fields"),
    path("status/health-reports/new/", report_views.edit, name="new-report-field"),
    path("status/health-reports/<int:pk>/", report_views.edit, name="report-field"),
    path("stations/<str:code>/log/", status.station_log, name="station-log"),
    path("interruptions/", include("monitoring.interruptions.urls")),
    path("defects/", defects.page, name="defects"),
    path("defects/open/<str:code>/", defects.open_defect, name="open-defect"),
    path("defects/<int:pk>/close/", defects.close_defect, name="close-defect"),
    path("api/v1/status/", status_api.StatusApi.as_view()),
    path("api/v1/", include(router.urls)),
]

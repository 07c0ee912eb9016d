"""The routes of the reports, the archive and the subscriptions."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from reports.api.archive import IssueApi
from reports.api.feed import FeedApi
from reports.api.network_logs import NetworkLogApi, NetworkLogsApi
from reports.api.reports import PreparedApi, ReportApi, SettingsApi
from reports.api.subscriptions import SubscriptionApi
from reports.views import archive, network_logs, reports, subscriptions

router = SimpleRouter()
router.register("issues", IssueApi, "api-issue")
router.register("subscriptions", SubscriptionApi, "api-subscription")

urlpatterns = [
    path("reports/", reports.index, name="reports"),
    path("reports/settings/", reports.settings, name="report-settings"),
    path("reports/prepared/<int:pk>/", reports.prepared, name="prepared-report"),
    path("reports/<slug:kind>/", reports.report, name="report"),
    path("interruptions/networks/", network_logs.page, name="network-logs"),
    path("interruptions/networks/<str:network>/", network_logs.edit, name="network-log"),
    path("archive/", archive.page, name="issues"),
    path("archive/new/", archive.new, name="new-issue"),
    path("archive/<int:pk>/", archive.detail, name="issue"),
    path("subscriptions/", subscriptions.page, name="subscribers"),
    path("subscriptions/new/", subscriptions.new, name="new-subscription"),
    path("subscriptions/<int:pk>/", subscriptions.detail, name="subscription"),
    path("subscriptions/<int:pk>/preview/", subscriptions.preview, name="preview-subscription"),
    *(
        path(
            f"subscriptions/<int:pk>/{action}/",
            subscriptions.act,
            {"action": action},
            name=f"{action}-subscription",
        )
        for action in ("test", "end", "renew")
    ),
    path("unsubscribe/<slug:secret>/", subscriptions.unsubscribe, name="unsubscribe"),
    path("api/v1/reports/<slug:kind>/", ReportApi.as_view()),
    path("api/v1/prepared-reports/<int:pk>/", PreparedApi.as_view(), name="api-prepared-report"),
    path("api/v1/report-settings/", SettingsApi.as_view()),
    path("api/v1/network-logs/", NetworkLogsApi.as_view()),
    path("api/v1/network-logs/<str:network>/", NetworkLogApi.as_view()),
    path("api/v1/feeds/untrusted.<slug:form>", FeedApi.as_view(), name="feed"),
    path("api/v1/", include(router.urls)),
]

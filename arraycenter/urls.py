"""The URL root. Each package's `urls.py` adds its own pages and endpoints."""

from django.urls import include, path
from drf_spectacular.renderers import OpenApiJsonRenderer, OpenApiJsonRenderer2, OpenApiYamlRenderer
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.negotiation import DefaultContentNegotiation

from arraycenter import extensions
from arraycenter.web import health, history, outbox, runs, settings_page, time_picker

handler400 = "arraycenter.web.errors.bad_request"
handler403 = "arraycenter.web.errors.forbidden"
handler404 = "arraycenter.web.errors.not_found"
handler500 = "arraycenter.web.errors.failure"

schema = SpectacularAPIView.as_view(
    renderer_classes=[OpenApiJsonRenderer, OpenApiJsonRenderer2, OpenApiYamlRenderer],
    content_negotiation_class=DefaultContentNegotiation,
)

urlpatterns = [
    path("healthz", health.healthz),
    path("", include("arraycenter.accounts.urls")),
    path("", include("arraycenter.intake.urls")),
    path("settings/", settings_page.page, name="settings"),
    path("read-time/", time_picker.preview, name="read-time"),
    path("history/", history.page, name="history"),
    path("outbox/", outbox.page, name="outbox"),
    path("outbox/<int:pk>/", outbox.detail, name="message"),
    path("runs/<int:pk>/", runs.page, name="run"),
    path("runs/<int:pk>/cancel/", runs.act, {"action": runs.cancel}, name="cancel-run"),
    path("runs/<int:pk>/retry/", runs.act, {"action": runs.retry}, name="retry-run"),
    path("api/v1/runs/<int:pk>/cancel/", runs.RunApi.as_view({"post": "cancel"})),
    path("api/v1/runs/<int:pk>/retry/", runs.RunApi.as_view({"post": "retry"})),
    path("api/v1/runs/<int:pk>/", runs.RunApi.as_view({"get": "retrieve"}), name="api-run"),
    path("api/schema/", schema, name="schema"),
    path(
        "api/docs/",
        SpectacularSwaggerSplitView.as_view(
            template_name="api_docs.html", content_negotiation_class=DefaultContentNegotiation
        ),
        name="api-docs",
    ),
    path("api/v1/history/", history.HistoryApi.as_view({"get": "list"})),
    *(path("", include(f"{app.name}.urls")) for app in extensions.packages()[1:]),
]

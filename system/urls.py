"""The routes of the System page, the readiness probe and the metrics."""

from django.urls import path

from system import api, views

urlpatterns = [
    path("readyz", views.readyz),
    path("metrics", api.MetricsApi.as_view(), name="metrics"),
    path("system/", views.page, name="system"),
    path("api/v1/system/", api.SystemApi.as_view()),
    path("system/jobs/<int:pk>/retry/", views.act_on_job, {"action": "retry"}, name="retry-job"),
    path(
        "system/jobs/<int:pk>/dismiss/", views.act_on_job, {"action": "dismiss"}, name="dismiss-job"
    ),
    path("api/v1/system/jobs/", api.TroubledJobApi.as_view({"get": "list"})),
    path("api/v1/system/jobs/<int:pk>/retry/", api.TroubledJobApi.as_view({"post": "retry"})),
    path("api/v1/system/jobs/<int:pk>/dismiss/", api.TroubledJobApi.as_view({"post": "dismiss"})),
]

"""The routes of the System page, the readiness probe and the metrics."""

from django.urls import path

from system import api, views

urlpatterns = [
    path("readyz", views.readyz),
    path("metrics", api.MetricsApi.as_view(), name="metrics"),
    path("system/", views.page, name="system"),
    path("api/v1/system/", api.SystemApi.as_view()),
]

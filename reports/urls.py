from django.urls import path

from reports import api, views

urlpatterns = [
    path("reports/", views.index, name="reports"),
    path("reports/<slug:kind>/", views.report, name="report"),
    path("subscribers/", views.subscribers, name="subscribers"),
    path("api/v1/reports/<slug:kind>/", api.ReportApi.as_view()),
]

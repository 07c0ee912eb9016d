"""The routes of problems and handovers."""

from django.urls import include, path

from dashboard.problems import api, views

urlpatterns = [
    path("problems/", views.page, name="problems"),
    path("problems/<int:pk>/", views.detail, name="problem"),
    path("problems/of-alarm/<int:pk>/", views.of_alarm, name="problem-of-alarm"),
    path("problems/of-incident/<int:pk>/", views.of_incident, name="problem-of-incident"),
    path("problems/do/acknowledge/", views.acknowledge, name="acknowledge-problems"),
    path("problems/do/own/", views.own, name="own-problems"),
    path("problems/do/note/", views.note, name="note-problems"),
    path("problems/do/explain/", views.explain, name="explain-problems"),
    path("problems/do/confirm/", views.confirm, name="confirm-problems"),
    path("problems/do/dismiss/", views.dismiss, name="dismiss-problems"),
    path("problems/do/order/", views.file_order, name="order-problems"),
    path("problems/handover/", views.handover, name="handover"),
    path("api/v1/", include(api.urlpatterns)),
]

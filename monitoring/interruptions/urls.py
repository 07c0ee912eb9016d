"""The routes of the interruption log's pages."""

from django.urls import path

from monitoring.interruptions import views

urlpatterns = [
    path("", views.page, name="interruptions"),
    path("timeline/", views.timeline_page, name="interruption-timeline"),
    path("new/", views.new, name="new-interruption"),
    path("change/", views.change, name="change-interruptions"),
    path("<int:pk>/", views.detail, name="interruption"),
    path("<int:pk>/end/", views.end, name="end-interruption"),
    path("<int:pk>/delete/", views.delete, name="delete-interruption"),
]

from django.urls import path

from monitoring.interruptions import views

urlpatterns = [path("", views.page, name="interruptions")]

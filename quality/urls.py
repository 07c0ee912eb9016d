from django.urls import include, path

urlpatterns = [path("", include("quality.events.urls"))]

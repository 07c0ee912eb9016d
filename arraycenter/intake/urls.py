"""The routes of the import pages and endpoints."""

from django.urls import path

from arraycenter.intake import views
from arraycenter.intake.api import ImportApi, IngestView, MappingApi

urlpatterns = [
    path("imports/", views.imports, name="imports"),
    path("imports/mappings/", views.mappings, name="mappings"),
    path("imports/mappings/<int:pk>/forget/", views.forget_mapping, name="forget-mapping"),
    path("imports/<int:pk>/", views.detail, name="import"),
    path("imports/<int:pk>/original/", views.original, name="import-original"),
    path("imports/<int:pk>/undo/", views.undo, name="undo-import"),
    path("imports/<slug:kind>/", views.upload, name="upload"),
    path("imports/<slug:kind>/template/", views.template, name="upload-template"),
    path("api/v1/ingest/<slug:kind>/", IngestView.as_view()),
    path("api/v1/imports/", ImportApi.as_view({"get": "list"})),
    path("api/v1/imports/<int:pk>/", ImportApi.as_view({"get": "retrieve"})),
    path("api/v1/imports/<int:pk>/undo/", ImportApi.as_view({"post": "undo"})),
    path("api/v1/mappings/", MappingApi.as_view({"get": "list"})),
    path("api/v1/mappings/<int:pk>/", MappingApi.as_view({"get": "retrieve", "delete": "destroy"})),
]

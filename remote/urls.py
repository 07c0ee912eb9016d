"""The routes of the pages and endpoints about remote stations."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from remote import api, views
from remote.visits import api as visit_api
from remote.visits import views as visits

router = SimpleRouter()
router.register("folders", api.FolderApi, "api-folder")
router.register("mailboxes", api.MailboxApi, "api-mailbox")
router.register("arrivals", api.ArrivalApi, "api-arrival")
router.register("visits", visit_api.VisitApi, "api-visit")

urlpatterns = [
    path("remote/", visits.page, name="visits"),
    path("remote/supplies/", visits.supply_list, name="supplies"),
    path("remote/readings/", visits.enter_readings, name="enter-readings"),
    path("remote/sources/", views.page, name="sources"),
    path("remote/folders/new/", views.folder, name="new-folder"),
    path("remote/folders/<int:pk>/", views.folder, name="edit-folder"),
    path("remote/folders/<int:pk>/look/", views.look_at_folder, name="look-at-folder"),
    path("remote/mailboxes/new/", views.mailbox, name="new-mailbox"),
    path("remote/mailboxes/<int:pk>/", views.mailbox, name="edit-mailbox"),
    path("remote/mailboxes/<int:pk>/look/", views.look_at_mailbox, name="look-at-mailbox"),
    path("remote/arrivals/", views.arrivals, name="arrivals"),
    path("remote/arrivals/retry/", views.retry, name="retry-arrivals"),
    path("remote/arrivals/<int:pk>/retry/", views.retry, name="retry-arrival"),
    path("stations/<str:code>/visits/", visits.station, name="station-visits"),
    path("api/v1/supplies/", visit_api.SupplyApi.as_view()),
    path("api/v1/field-readings/", visit_api.FieldReportApi.as_view()),
    path("api/v1/", include(router.urls)),
]

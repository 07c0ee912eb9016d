from django.urls import include, path
from rest_framework.routers import SimpleRouter

from remote.api import sources as source_api
from remote.api import visits as visit_api
from remote.views import readings, sources, visits

router = SimpleRouter()
router.register("folders", source_api.FolderApi, "api-folder")
router.register("mailboxes", source_api.MailboxApi, "api-mailbox")
router.register("arrivals", source_api.ArrivalApi, "api-arrival")
router.register("visits", visit_api.VisitApi, "api-visit")

urlpatterns = [
    path("remote/", visits.page, name="visits"),
    path("remote/supplies/", visits.supply_list, name="supplies"),
    path("remote/readings/", readings.page, name="enter-readings"),
    path("remote/sources/", sources.page, name="sources"),
    path("remote/folders/new/", sources.folder, name="new-folder"),
    path("remote/folders/<int:pk>/", sources.folder, name="edit-folder"),
    path("remote/folders/<int:pk>/look/", sources.look_at_folder, name="look-at-folder"),
    path("remote/mailboxes/new/", sources.mailbox, name="new-mailbox"),
    path("remote/mailboxes/<int:pk>/", sources.mailbox, name="edit-mailbox"),
    path("remote/mailboxes/<int:pk>/look/", sources.look_at_mailbox, name="look-at-mailbox"),
    path("remote/arrivals/", sources.arrivals, name="arrivals"),
    path("remote/arrivals/retry/", sources.retry, name="retry-arrivals"),
    path("remote/arrivals/<int:pk>/retry/", sources.retry, name="retry-arrival"),
    path("stations/<str:code>/visits/", visits.station, name="station-visits"),
    path("api/v1/supplies/", visit_api.SupplyApi.as_view()),
    path("api/v1/field-readings/", visit_api.CallApi.as_view()),
    path("api/v1/", include(router.urls)),
]

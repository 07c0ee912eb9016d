"""The routes of the pages and endpoints about maintenance."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from maintenance.api import equipment as equipment_api
from maintenance.api import orders as orders_api
from maintenance.api import routines as routines_api
from maintenance.api import stations as stations_api
from maintenance.views import equipment, order_detail, orders, routines, stations

router = SimpleRouter()
router.register("work-orders", orders_api.WorkOrderApi, "api-work-order")
router.register("equipment", equipment_api.EquipmentApi, "api-equipment")
router.register("units", equipment_api.UnitApi, "api-unit")
router.register("installations", equipment_api.InstallationApi, "api-installation")
router.register("routines", routines_api.RoutineApi, "api-routine")

urlpatterns = [
    path("work-orders/", orders.page, name="work-orders"),
    path("work-orders/new/", orders.new, name="new-work-order"),
    path("work-orders/categories/", orders.category_list, name="work-order-categories"),
    path("work-orders/from/<slug:kind>/<int:pk>/", orders.file_from, name="work-order-from"),
    path("work-orders/<int:pk>/", order_detail.detail, name="work-order"),
    path("work-orders/<int:pk>/edit/", orders.edit, name="edit-work-order"),
    path("work-orders/<int:pk>/state/", order_detail.step, name="work-order-state"),
    path("work-orders/<int:pk>/comments/", order_detail.comment, name="work-order-comment"),
    path("work-orders/<int:pk>/repairs/", order_detail.repair, name="work-order-repair"),
    path("work-orders/<int:pk>/swap/", equipment.swap, name="work-order-swap"),
    path("repairs/<int:pk>/remove/", order_detail.remove_repair, name="remove-repair"),
    path("attachments/<int:pk>/", order_detail.attachment, name="attachment"),
    path(
        "attachments/<int:pk>/preview/",
        order_detail.attachment,
        {"preview": True},
        "attachment-preview",
    ),
    path("attachments/<int:pk>/remove/", order_detail.remove_attachment, name="remove-attachment"),
    path("equipment/", equipment.unit_list, name="equipment"),
    path("equipment/new/", equipment.new, name="new-unit"),
    path("equipment/labels/", stations.unit_labels, name="unit-labels"),
    path("equipment/conflicts/", equipment.conflict_list, name="equipment-conflicts"),
    path("equipment/lead-time/", equipment.lead_time, name="lead-time"),
    path("equipment/installations/", equipment.installation_list, name="installations"),
    path("equipment/installations/<int:pk>/", equipment.correct, name="installation"),
    path("equipment/installations/<int:pk>/end/", equipment.take_out, name="take-out"),
    path("equipment/<int:pk>/", equipment.detail, name="unit"),
    path("equipment/<int:pk>/edit/", equipment.edit, name="edit-unit"),
    path("equipment/<int:pk>/install/", equipment.install, name="install-unit"),
    path("equipment/<int:pk>/label/", stations.unit_labels, name="unit-label"),
    path("routines/", routines.page, name="routines"),
    path("routines/new/", routines.edit, name="new-routine"),
    path("routines/<int:pk>/", routines.detail, name="routine"),
    path("routines/<int:pk>/edit/", routines.edit, name="edit-routine"),
    path("trip-sheet/", stations.trip_sheet, name="trip-sheet"),
    path("trip-sheet/labels/", stations.station_labels, name="station-labels"),
    path("stations/<str:code>/history/", stations.station_history, name="station-history"),
    path("stations/<str:code>/equipment/", stations.station_site, name="station-equipment"),
    path("stations/<str:code>/access/", stations.access, name="station-access"),
    path("api/v1/attachments/<int:pk>/", orders_api.AttachmentApi.as_view()),
    path("api/v1/work-order-categories/", orders_api.CategoryApi.as_view()),
    path("api/v1/stations/<str:code>/history/", stations_api.HistoryApi.as_view()),
    path("api/v1/stations/<str:code>/access/", stations_api.AccessApi.as_view()),
    path("api/v1/trip-sheet/", stations_api.TripApi.as_view()),
    path("api/v1/", include(router.urls)),
]

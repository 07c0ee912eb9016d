from django.urls import include, path
from rest_framework.routers import SimpleRouter

from maintenance import api, views

router = SimpleRouter()
router.register("work-orders", api.WorkOrderApi, "api-work-order")

urlpatterns = [
    path("work-orders/", views.page, name="work-orders"),
    path("work-orders/new/", views.edit, name="new-work-order"),
    path("work-orders/<int:pk>/", views.detail, name="work-order"),
    path("work-orders/<int:pk>/edit/", views.edit, name="edit-work-order"),
    path("work-orders/from/<slug:kind>/<int:pk>/", views.file_from, name="work-order-from"),
    path("api/v1/", include(router.urls)),
]

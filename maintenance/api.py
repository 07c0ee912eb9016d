from typing import Any

from rest_framework import mixins, viewsets

from arraycenter import times
from maintenance import orders
from maintenance.listing import WorkOrderFilters, work_orders
from maintenance.models import State, WorkOrder
from stations.serializers import PlacedSerializer


class WorkOrderSerializer(PlacedSerializer):
    class Meta:
        model = WorkOrder
        exclude = ["fingerprint"]
        extra_kwargs = {"number": {"required": False}, "opened": {"required": False}}

    def store(self, values: dict[str, Any]) -> WorkOrder:
        order: WorkOrder = self.changed(values)
        if "state" not in values:
            order.state = orders.state_for(order.state, order.completed)
        elif "completed" not in values:
            order.completed = (
                (order.completed or times.now()) if order.state == State.COMPLETED else None
            )
        orders.save(order, self.actor)
        return order


class WorkOrderApi(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[WorkOrder]
):
    """Work orders. Only a title is required. To complete one, set `completed` or `state`."""

    queryset = work_orders()
    serializer_class = WorkOrderSerializer
    filterset_class = WorkOrderFilters
    write_action = "maintain"

"""The endpoint of preventive routines."""

from typing import Any

from rest_framework import mixins

from arraycenter import history
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from maintenance import edit_conflicts
from maintenance.api.common import MaintenanceViewSet, RevisionField, StationCodeField
from maintenance.models import Routine
from maintenance.routines import planning
from maintenance.routines.listing import RoutineFilters, routines


class RoutineSerializer(Serializer):
    station = StationCodeField(required=False, allow_null=True, allow_blank=True)
    revision = RevisionField()

    class Meta:
        model = Routine
        fields = "__all__"

    def store(self, values: dict[str, Any]) -> Routine:
        revision = values.pop("revision", None)
        return planning.save(self.instance and self.instance.pk, values, self.actor, revision)


class RoutineApi(mixins.DestroyModelMixin, MaintenanceViewSet):
    """Preventive routines: for a station, each station of a group or, with neither, all."""

    queryset = edit_conflicts.with_revision(routines())
    serializer_class = RoutineSerializer
    filterset_class = RoutineFilters

    def perform_destroy(self, instance: Routine) -> None:
        history.delete(instance, actor_of(self.request))

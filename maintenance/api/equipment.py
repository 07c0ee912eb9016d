"""The endpoints of units, their installations and the conflicts between those."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter import history
from arraycenter.errors import FieldRefusal
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from maintenance import edit_conflicts
from maintenance.api.common import IdField, MaintenanceViewSet, RevisionField, StationCodeField
from maintenance.equipment import conflicts, moves
from maintenance.equipment.listing import RecordFilters, UnitFilters, installations, records, units
from maintenance.models import Installation, Unit

_STATUS = "installed, spare, in_repair, retired or removed."


class InstallationSerializer(Serializer):
    serializer_related_field = IdField
    station = StationCodeField()

    class Meta:
        model = Installation
        fields = ["id", "unit", "station", "location", "start", "end", "installed_by", "removed_by"]
        read_only_fields = ["installed_by", "removed_by"]

    def store(self, values: dict[str, Any]) -> Installation:
        if self.instance:
            return moves.correct(self.instance.pk, values, self.actor)
        installation = Installation(**values)
        moves.save_installation(installation, self.actor)
        return installation


class UnitSerializer(Serializer):
    status = serializers.CharField(read_only=True, help_text=_STATUS)
    installations = InstallationSerializer(many=True, read_only=True)
    revision = RevisionField()

    class Meta:
        model = Unit
        exclude = ["identity"]

    def store(self, values: dict[str, Any]) -> Unit:
        revision = values.pop("revision", None)
        return moves.save_unit(self.instance and self.instance.pk, values, self.actor, revision)


class EquipmentSerializer(Serializer):
    unit = serializers.IntegerField(source="pk", read_only=True)
    installation = serializers.IntegerField(read_only=True, allow_null=True)
    status = serializers.CharField(read_only=True, help_text=f"The unit's, now: {_STATUS}")
    station = StationCodeField(required=False, allow_null=True)
    location = serializers.CharField(
        max_length=40, required=False, allow_null=True, allow_blank=True
    )
    start = Time(required=False, allow_null=True)
    end = Time(required=False, allow_null=True)

    class Meta:
        model = Unit
        fields = [
            *("unit", "installation", "make", "model", "serial", "kind", "status"),
            *("station", "location", "start", "end"),
        ]

    @transaction.atomic
    def store(self, values: dict[str, Any]) -> Any:
        place = {name: values.pop(name, None) for name in ("station", "location", "start", "end")}
        unit = moves.find_or_add(values, self.actor)
        if not place["station"]:
            if any(place.values()):
                raise FieldRefusal("station", "an installation needs a station")
            return records().filter(pk=unit.pk).last()
        installation = Installation(unit=unit, **place | {"location": place["location"] or ""})
        moves.save_installation(installation, self.actor)
        return records().get(installation=installation.pk)


class ConflictSerializer(serializers.Serializer[Any]):
    earlier = InstallationSerializer()
    later = InstallationSerializer()
    explanation = serializers.CharField(source="__str__")


class EquipmentApi(mixins.CreateModelMixin, mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    """The rows of an equipment file: one per installation, or per unit that has none."""

    queryset = records()
    serializer_class = EquipmentSerializer
    filterset_class = RecordFilters
    write_action = "maintain"

    @extend_schema(filters=False, responses=ConflictSerializer(many=True))
    @action(["GET"], False, serializer_class=ConflictSerializer)
    def conflicts(self, request: Request) -> Response:
        """Pairs of units that seem to stand in one place at one time."""
        place_conflicts: Any = conflicts.place_conflicts(installations())
        page = self.paginate_queryset(place_conflicts)
        return self.get_paginated_response(ConflictSerializer(page, many=True).data)


class UnitApi(MaintenanceViewSet):
    """Units, each with its installations. `shelf` is what one is while it is not installed."""

    serializer_class = UnitSerializer
    filterset_class = UnitFilters

    def get_queryset(self) -> QuerySet[Unit]:
        return edit_conflicts.with_revision(units())


class InstallationApi(mixins.DestroyModelMixin, MaintenanceViewSet):
    """Installations. Set `end` to take a unit out."""

    queryset = installations()
    serializer_class = InstallationSerializer

    def perform_destroy(self, instance: Installation) -> None:
        history.delete(instance, actor_of(self.request))

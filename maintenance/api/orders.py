"""Work orders in the API, with what they hold."""

import math
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.errors import FieldRefusal
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from maintenance import (
    attachments,
    categories,
    edit_conflicts,
    order_entries,
    order_origins,
    orders,
)
from maintenance.api.common import IdField, MaintenanceViewSet, RevisionField
from maintenance.equipment import moves
from maintenance.listing import WorkOrderFilters, work_orders
from maintenance.models import Attachment, Comment, Repair, StockState, Unit, WorkOrder
from stations.serializers import PlacedSerializer


class CommentSerializer(Serializer):
    class Meta:
        model = Comment
        fields = ["id", "time", "author", "text"]


class RepairSerializer(Serializer):
    class Meta:
        model = Repair
        fields = ["id", "author", "action", "hours", "done"]

    def validate_hours(self, hours: float | None) -> float | None:
        if hours is not None and math.isnan(hours):
            raise serializers.ValidationError("A valid number is required.")
        return hours


class AttachmentSerializer(Serializer):
    class Meta:
        model = Attachment
        fields = ["id", "time", "author", "name", "size", "sha256"]


class AttachedFileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(help_text=f"Up to {attachments.MAX_BYTES >> 20} MB.")


class OriginSerializer(serializers.Serializer[Any]):
    origin = serializers.ChoiceField(list(order_origins.KINDS))
    id = serializers.IntegerField(min_value=0, max_value=2**62)


class SwapSerializer(RepairSerializer):
    out = IdField(queryset=Unit.objects.all(), required=False, help_text="The unit that comes out.")
    out_serial = serializers.CharField(
        max_length=100, required=False, help_text="Instead of `out`, if it is not on record there."
    )
    out_model = serializers.CharField(max_length=100, required=False)
    shelf = serializers.ChoiceField(
        StockState.choices, required=False, help_text="Where that goes."
    )
    spare = IdField(queryset=Unit.objects.all(), required=False, help_text="The unit that goes in.")
    make = serializers.CharField(max_length=100, required=False)
    model = serializers.CharField(max_length=100, required=False)
    serial = serializers.CharField(max_length=100, required=False, help_text="Instead of `spare`.")
    location = serializers.CharField(max_length=40, required=False)
    time = Time(required=False)

    class Meta:
        model = Repair
        fields = [
            "out",
            "out_serial",
            "out_model",
            "shelf",
            "spare",
            "make",
            "model",
            "serial",
            "location",
            "time",
            "hours",
        ]


class WorkOrderSerializer(PlacedSerializer):
    serializer_related_field = IdField
    revision = RevisionField()
    comments = CommentSerializer(many=True, read_only=True)
    repairs = RepairSerializer(many=True, read_only=True)
    attachments = AttachmentSerializer(many=True, read_only=True)

    class Meta:
        model = WorkOrder
        exclude = ["fingerprint"]
        read_only_fields = ["alarm", "defect", "interruption"]
        extra_kwargs = {"number": {"required": False}, "opened": {"required": False}}

    def store(self, values: dict[str, Any]) -> WorkOrder:
        revision = values.pop("revision", None)
        if self.instance is None:
            return orders.create(values, self.actor)
        return orders.change(self.instance.pk, values, self.actor, revision)


class WorkOrderApi(MaintenanceViewSet):
    """Work orders. Only a title is required. To complete one, set `completed` or `state`."""

    queryset = edit_conflicts.with_revision(work_orders()).prefetch_related(
        "comments", "repairs", "attachments"
    )
    serializer_class = WorkOrderSerializer
    filterset_class = WorkOrderFilters

    @extend_schema(responses={200: WorkOrderSerializer, 201: WorkOrderSerializer})
    @action(["POST"], False, "from", serializer_class=OriginSerializer)
    def file_from(self, request: Request) -> Response:
        """File the order for an alarm, defect or interruption (201), or get the open one (200)."""
        body = self.validated_body()
        order, created = order_origins.file_from(body["origin"], body["id"], actor_of(request))
        return Response(WorkOrderSerializer(order).data, 201 if created else 200)

    @extend_schema(responses={201: CommentSerializer})
    @action(["POST"], True, serializer_class=CommentSerializer)
    def comments(self, request: Request, pk: str) -> Response:
        """Add a comment."""
        entry = order_entries.comment(
            self.get_object().pk, actor=actor_of(request), **self.validated_body()
        )
        return Response(CommentSerializer(entry).data, 201)

    @extend_schema(responses={201: RepairSerializer})
    @action(["POST"], True, serializer_class=RepairSerializer)
    def repairs(self, request: Request, pk: str) -> Response:
        """Add a repair action."""
        entry = order_entries.repair(
            self.get_object().pk, actor=actor_of(request), **self.validated_body()
        )
        return Response(RepairSerializer(entry).data, 201)

    @extend_schema(request=AttachedFileSerializer, responses={201: AttachmentSerializer})
    @action(["POST"], True, "attachments", parser_classes=[MultiPartParser])
    def attach(self, request: Request, pk: str) -> Response:
        """Attach the multipart field `file`."""
        order, files = self.get_object(), request.FILES.getlist("file")
        if len(files) != 1:
            raise FieldRefusal("file", "send one file, as the multipart field 'file'")
        [stored] = attachments.attach(order.pk, attachments.examine(files), actor_of(request))
        return Response(AttachmentSerializer(stored).data, 201)

    @extend_schema(responses=WorkOrderSerializer)
    @action(["POST"], True, serializer_class=SwapSerializer)
    def swap(self, request: Request, pk: str) -> Response:
        """Take a unit out of the order's station, put one in, or both."""
        moves.swap(self.get_object().pk, actor_of(request), **self.validated_body())
        return Response(WorkOrderSerializer(self.get_object()).data)


class AttachmentApi(APIView):
    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> HttpResponseBase:
        """The content of a work order's attachment."""
        return attachments.respond(get_object_or_404(Attachment, pk=pk))


class CategoryChangeSerializer(serializers.Serializer[Any]):
    old = serializers.CharField(max_length=100, default="", help_text="Leave out to add one.")
    new = serializers.CharField(max_length=100, default="", help_text="Leave out to remove one.")


class CategoriesSerializer(serializers.Serializer[Any]):
    categories = serializers.ListField(child=serializers.CharField())


class CategoryApi(APIView):
    write_action = "maintain"

    @extend_schema(responses=CategoriesSerializer)
    def get(self, request: Request) -> Response:
        """The categories of work orders."""
        return Response({"categories": categories.names()})

    @extend_schema(request=CategoryChangeSerializer, responses=CategoriesSerializer)
    def post(self, request: Request) -> Response:
        """Add, rename, merge or remove a category."""
        change = CategoryChangeSerializer(data=request.data)
        change.is_valid(raise_exception=True)
        categories.replace(actor=actor_of(request), **change.validated_data)
        return self.get(request)

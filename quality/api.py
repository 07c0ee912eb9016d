"""Findings and channel status in the API."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from quality import channel_ratings, findings, listing
from quality.models import Decision, Finding
from stations.filters import ChannelFilters
from stations.models import Channel


class FindingDecisionSerializer(Serializer):
    class Meta:
        model = Decision
        fields = ["time", "actor", "confirmed", "lasting", "reason"]


class FindingSerializer(Serializer):
    channel = serializers.CharField(source="channel.code")
    state = serializers.CharField(help_text=", ".join(Finding.State.values))
    meaning = serializers.CharField(help_text="What the fault does to the data.")

    class Meta:
        model = Finding
        fields = "__all__"


class FindingDetailSerializer(FindingSerializer):
    defect = serializers.SerializerMethodField(help_text="The id of the defect that it opened.")
    decisions = serializers.SerializerMethodField()

    def get_defect(self, finding: Finding) -> int | None:
        return defect.pk if (defect := findings.defect_of(finding)) else None

    @extend_schema_field(FindingDecisionSerializer(many=True))
    def get_decisions(self, finding: Finding) -> Any:
        return FindingDecisionSerializer(findings.decisions_on(finding), many=True).data


class ConfirmationSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=500)


class DismissalSerializer(ConfirmationSerializer):
    lasting = serializers.BooleanField(default=False, help_text="Until the check passes.")


class FindingApi(viewsets.ReadOnlyModelViewSet[Finding]):
    """Runs of failed noise and event checks: those unconfirmed, and those that became defects."""

    queryset = listing.findings()
    filterset_class = listing.FindingFilters
    write_action = "operate"

    def get_serializer_class(self) -> type[Serializer]:
        return FindingSerializer if self.action == "list" else FindingDetailSerializer

    @extend_schema(request=ConfirmationSerializer)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """Make it a defect without waiting for it to repeat."""
        return self._decide(findings.confirm, ConfirmationSerializer(data=request.data))

    @extend_schema(request=DismissalSerializer)
    @action(detail=True, methods=["post"])
    def dismiss(self, request: Request, pk: str) -> Response:
        """Leave its failures out of account, and withdraw any defect that they opened."""
        return self._decide(findings.dismiss, DismissalSerializer(data=request.data))

    def _decide(self, decide: Callable[..., None], given: ConfirmationSerializer) -> Response:
        finding = self.get_object()
        given.is_valid(raise_exception=True)
        decide(finding, actor=actor_of(self.request), **given.validated_data)
        return Response(FindingDetailSerializer(findings.current_version(finding)).data)


class RatingSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text=", ".join(channel_ratings.STATES))
    suspicion = serializers.BooleanField(help_text="It failed, but is not a defect.")
    time = Time(allow_null=True)
    evidence = serializers.CharField(help_text="The path of the page that shows it.")


class ChannelStatusSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        return {"channel": serializers.CharField()} | {
            c: RatingSerializer() for c in channel_ratings.COUNTS
        }


class ChannelStatusApi(viewsets.GenericViewSet[Channel]):
    serializer_class = ChannelStatusSerializer
    filterset_class = ChannelFilters

    def get_queryset(self) -> QuerySet[Channel]:
        return channel_ratings.rated_channels()

    def list(self, request: Request) -> Response:
        """Each seismic channel, rated on seven counts."""
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        return self.get_paginated_response(
            self.get_serializer(channel_ratings.ratings(page), many=True).data
        )

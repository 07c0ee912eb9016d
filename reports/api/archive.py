"""The API of issued reports and their revisions."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from reports import archive, catalogue, mailing, regular_reports
from reports.api.reports import RENDERING, answer
from reports.listing import IssueFilters
from reports.models import Issue


class IssueSerializer(Serializer):
    period = serializers.CharField(source="label")
    state = serializers.CharField(help_text="current, outdated or superseded")
    changes = serializers.ListField(child=serializers.CharField())
    corrections = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = Issue
        exclude = ["copy", "next_check", "superseded"]


class NewIssueSerializer(serializers.Serializer[Any]):
    report = serializers.ChoiceField(regular_reports.CHOICES)
    period = serializers.CharField(max_length=40, help_text="Such as 1973-W26, 1973-06 or 1973-Q2.")
    network = serializers.CharField(max_length=8, allow_blank=True, default="")
    group = serializers.CharField(max_length=100, allow_blank=True, default="")


class RevisionSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=500)
    send = serializers.BooleanField(default=True, help_text="Mail it to those who got the issue.")


class IssueApi(viewsets.ReadOnlyModelViewSet[Issue]):
    """The archive. An issue is `outdated` once late evidence has changed its period."""

    queryset = Issue.objects.all()
    serializer_class = IssueSerializer
    filterset_class = IssueFilters
    write_action = "operate"

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        archive.review_latest()
        return super().list(request, *args, **kwargs)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        archive.review_quickly([issue := self.get_object()])
        return Response(IssueSerializer(issue).data)

    @extend_schema(request=NewIssueSerializer, responses={201: IssueSerializer})
    def create(self, request: Request) -> Response:
        """Issue a past period without mailing it, unless it has an issue already."""
        serializer = NewIssueSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        values = serializer.validated_data
        report_series = regular_reports.named(values["report"])
        scope = catalogue.scope_of(values["network"], values["group"])
        period = report_series.cadence.named(values["period"])
        issue = archive.publish(report_series, scope, period, actor_of(request))
        return Response(IssueSerializer(issue).data, 201)

    @extend_schema(parameters=RENDERING, responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def content(self, request: Request, pk: str) -> HttpResponse:
        """The report as it was issued."""
        return answer(request, archive.report_of(self.get_object()))

    @extend_schema(request=RevisionSerializer, responses={201: IssueSerializer})
    @action(detail=True, methods=["post"])
    def revise(self, request: Request, pk: str) -> Response:
        """Supersede an outdated issue with what the evidence says now."""
        issue, serializer = self.get_object(), RevisionSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        revision = mailing.revise(issue, actor=actor_of(request), **serializer.validated_data)
        return Response(IssueSerializer(revision).data, 201)

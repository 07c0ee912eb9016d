"""The API's endpoints for the mapping of health reports, and for trying a sample."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.editing import EditorApi
from arraycenter.web.serializers import Serializer, Time
from monitoring.health_reports import conversion
from monitoring.health_reports.forms import FIELD
from monitoring.models import ReportField


class ReportFieldSerializer(Serializer):
    class Meta:
        model = ReportField
        exclude = ["key"]


class SampleSerializer(serializers.Serializer[Any]):
    sample = serializers.CharField(max_length=conversion.MAX_SAMPLE)


class TriedReportSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(help_text="Empty if the report names none.")
    time = Time(allow_null=True)
    trigger = serializers.BooleanField()
    problem = serializers.CharField(help_text="Why it would be refused, or empty.")
    readings = serializers.DictField()
    units = serializers.DictField()
    log = serializers.ListField(child=serializers.CharField(), help_text="Lines kept as text.")


class TrialSerializer(serializers.Serializer[Any]):
    reports = TriedReportSerializer(many=True)


class ReportFieldApi(EditorApi):
    """What the names in health reports mean. These override the built-in ones."""

    queryset = ReportField.objects.all()
    serializer_class = ReportFieldSerializer
    editor = FIELD
    write_action = "operate"

    @extend_schema(request=SampleSerializer, responses=TrialSerializer)
    @action(detail=False, methods=["post"], url_path="try")
    def attempt(self, request: Request) -> Response:
        """Read a sample with the present mapping. Nothing is stored."""
        given = SampleSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        tried = [
            {
                "station": trial.station,
                "time": trial.report.time,
                "trigger": trial.report.trigger,
                "problem": trial.problem,
                "readings": trial.report.readings,
                "units": trial.report.units,
                "log": trial.report.log,
            }
            for trial in conversion.attempt(given.validated_data["sample"])
        ]
        return Response(TrialSerializer({"reports": tried}).data)

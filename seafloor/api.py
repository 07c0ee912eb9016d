"""The API of deployments, clock corrections and the StationXML export."""

from typing import Any

from django.http import HttpResponse, HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import leaps
from arraycenter.errors import Refusal
from arraycenter.web.editing import EditorApi
from arraycenter.web.forms import sentence
from arraycenter.web.listing import download
from arraycenter.web.permissions import actor_of
from arraycenter.web.runs import RunSerializer, accepted
from arraycenter.web.serializers import Serializer, Time
from seafloor import clocks, corrections, deployments, listing, stationxml_export, views
from seafloor.clocks import Clock, Sync
from seafloor.models import Correction, Deployment, clock_fields
from stations.directory import Directory
from stations.models import Station
from waveforms.models import Archive


class SyncSerializer(serializers.Serializer[Any]):
    instrument = Time(allow_null=True)
    reference = Time(allow_null=True)
    offset_s = serializers.FloatField(read_only=True, allow_null=True)


class LeapSerializer(serializers.Serializer[Any]):
    time = Time(help_text="The midnight that follows it.")
    sign = serializers.IntegerField(min_value=-1, max_value=1, default=1, help_text="1 or -1")


def _figure(source: str, help_text: str) -> serializers.FloatField:
    return serializers.FloatField(
        source=source, read_only=True, allow_null=True, help_text=help_text
    )


class DeploymentSerializer(Serializer):
    station = serializers.CharField(max_length=40, help_text="NET.STA")
    syncs = serializers.ListField(
        child=SyncSerializer(), source="clock.syncs", required=False, max_length=clocks.MAX_SYNCS
    )
    leap_seconds = serializers.ListField(
        child=LeapSerializer(),
        source="clock.leap_seconds",
        required=False,
        max_length=clocks.MAX_LEAPS,
    )
    offset_s = _figure("clock.offset_s", "Instrument minus reference at the last sync.")
    drift_rate = _figure("clock.drift_rate", "Seconds gained a second.")
    drift_s_per_year = _figure("clock.drift_s_per_year", "Seconds gained in 365.25 days.")
    state = serializers.CharField(
        source="finding.state", read_only=True, help_text=", ".join(clocks.WORST_FIRST)
    )
    reason = serializers.CharField(source="finding.reason", read_only=True)
    notes = serializers.ListField(
        child=serializers.CharField(), source="clock.notes", read_only=True
    )

    class Meta:
        model = Deployment
        fields = "__all__"
        # Saving refuses a second deployment with the same start.
        validators: list[Any] = []

    def validate_station(self, code: str) -> Station:
        return Directory().station(code)

    def validate_syncs(self, given: list[dict[str, Any]]) -> Any:
        syncs = (Sync(sync.get("instrument"), sync.get("reference")) for sync in given)
        return clock_fields(Clock(tuple(syncs)))["syncs"]

    def validate_leap_seconds(self, given: list[dict[str, Any]]) -> Any:
        try:
            if not all("time" in leap and leap.get("sign", 1) for leap in given):
                raise Refusal("a leap second has a time, and the sign 1 or -1")
            leap_seconds = tuple(
                leaps.leap_second_at(leap["time"], leap.get("sign", 1)) for leap in given
            )
        except Refusal as error:
            raise serializers.ValidationError(sentence(error)) from None
        return clock_fields(Clock(leap_seconds=leap_seconds))["leap_seconds"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        lists: dict[str, Any] = attrs.pop("clock", {})
        return attrs | lists


class RemainingErrorSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    clock_error_s = serializers.FloatField(
        source="estimate.error_s", allow_null=True, help_text="Corrected stamp minus true time."
    )
    uncertainty_s = serializers.FloatField(source="estimate.uncertainty_s", allow_null=True)


class NoiseEvidenceSerializer(serializers.Serializer[Any]):
    verdict = serializers.CharField(help_text="passed, failed or unknown")
    words = serializers.CharField()
    days = RemainingErrorSerializer(many=True)


class DeploymentApi(EditorApi):
    """Ocean-bottom deployments and their clocks. A list of syncs replaces the one stored."""

    queryset = deployments.stored()
    serializer_class = DeploymentSerializer
    filterset_class = listing.DeploymentFilters
    editor = views.EDITOR
    write_action = "operate"

    @extend_schema(responses=NoiseEvidenceSerializer)
    @action(detail=True)
    def noise(self, request: Request, pk: str) -> Response:
        """Whether the noise that it shares with its neighbours bears its correction out."""
        from seafloor import noise_evidence

        evidence = noise_evidence.assess(self.get_object())
        days = [{"date": day, "estimate": found} for day, found in evidence.remaining.items()]
        answer = {"verdict": evidence.verdict, "words": evidence.words, "days": days}
        return Response(NoiseEvidenceSerializer(answer).data)


class CorrectedFileSerializer(serializers.Serializer[Any]):
    file = serializers.CharField(help_text="Its path in the folder, percent-encoded.")
    state = serializers.CharField(help_text="written, skipped or refused")
    notes = serializers.ListField(child=serializers.CharField())
    records = serializers.IntegerField()
    corrected = serializers.IntegerField()
    least_s = serializers.FloatField(allow_null=True)
    most_s = serializers.FloatField(allow_null=True)


class ClockCorrectionSerializer(Serializer):
    files = CorrectedFileSerializer(many=True)
    folder = serializers.CharField(help_text="Where the copies are, on the server.")

    class Meta:
        model = Correction
        fields = "__all__"


class UncorrectedSerializer(serializers.Serializer[Any]):
    files = serializers.ListField(child=serializers.FileField(), required=False)
    archive = serializers.PrimaryKeyRelatedField(
        queryset=Archive.objects.all(), required=False, help_text="In place of files."
    )
    folder = serializers.CharField(max_length=300, required=False, help_text="Within the archive.")
    station = serializers.CharField(max_length=40, required=False)
    force = serializers.BooleanField(required=False, help_text="Use implausible syncs too.")


class FileNumberSerializer(serializers.Serializer[Any]):
    number = serializers.IntegerField(default=1, help_text="Its place in `files`, from 1.")


class CorrectionApi(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet[Correction]):
    """Clock-corrected copies of miniSEED files."""

    queryset = Correction.objects.all()
    serializer_class = ClockCorrectionSerializer
    filterset_class = listing.CorrectionFilters
    parser_classes = [MultiPartParser]
    write_action = "operate"

    @extend_schema(request=UncorrectedSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Follow /api/v1/runs/ID/, then list the corrections with `run=ID`."""
        (serializer := UncorrectedSerializer(data=request.data)).is_valid(raise_exception=True)
        run = corrections.start(serializer.validated_data, actor_of(request))
        return accepted(run)

    def perform_destroy(self, instance: Correction) -> None:
        corrections.remove(instance, actor_of(self.request))

    @extend_schema(
        parameters=[FileNumberSerializer],
        responses={(200, "application/vnd.fdsn.mseed"): OpenApiTypes.BINARY},
    )
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """One corrected copy."""
        (serializer := FileNumberSerializer(data=request.query_params)).is_valid(
            raise_exception=True
        )
        return corrections.download(self.get_object(), serializer.validated_data["number"])


class ExportSerializer(serializers.Serializer[Any]):
    network = serializers.CharField(max_length=8, required=False)
    group = serializers.CharField(max_length=100, required=False)
    station = serializers.CharField(max_length=40, required=False)


class StationXmlApi(APIView):
    @extend_schema(
        parameters=[ExportSerializer],
        responses={(200, stationxml_export.MEDIA_TYPE): OpenApiTypes.BINARY},
    )
    def get(self, request: Request) -> HttpResponse:
        """The inventory as FDSN StationXML 1.2, with any clock corrections in comments."""
        (serializer := ExportSerializer(data=request.query_params)).is_valid(raise_exception=True)
        export = stationxml_export.export(**serializer.validated_data)
        return download(export.content, stationxml_export.MEDIA_TYPE, export.name)

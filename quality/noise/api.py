"""Noise checks in the API."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.runs import RunSerializer, accepted
from arraycenter.web.serializers import Serializer
from quality.models import NoiseDay
from quality.noise import further_checks, listing, requests
from quality.noise.selection import Selection


class NoiseDaySerializer(Serializer):
    channel = serializers.CharField(source="channel.code")
    state = serializers.CharField(help_text="passed, failed or unknown")
    gain = serializers.CharField(help_text="The gain check: passed, failed or unknown.")
    unchecked = serializers.DictField(
        child=serializers.CharField(), help_text="By quantity, why it was not checked."
    )

    class Meta:
        model = NoiseDay
        exclude = ["stamp", "spectrum", "ordinary"]


class SpectrumSerializer(NoiseDaySerializer):
    spectrum = serializers.SerializerMethodField(
        help_text="period_s[], and the percentiles of the day's hours: p10_db[], p50_db[], p90_db[]"
    )
    further_checks = serializers.SerializerMethodField(
        help_text="For gain, sample_rate and time_flags: verdict, value, low, high, unit and words."
    )

    class Meta:
        model = NoiseDay
        exclude = ["stamp", "ordinary"]

    @extend_schema_field(OpenApiTypes.OBJECT)
    def get_further_checks(self, day: NoiseDay) -> dict[str, dict[str, Any]]:
        return further_checks.of_day(day)

    @extend_schema_field(OpenApiTypes.OBJECT)
    def get_spectrum(self, day: NoiseDay) -> dict[str, list[float]] | None:
        from quality.noise import measurement

        if (unpacked := measurement.unpack(day)) is None:
            return None
        rows = zip(measurement.PERCENTILES, unpacked[1].tolist(), strict=True)
        return {"period_s": unpacked[0].tolist()} | {
            f"p{percentile}_db": row for percentile, row in rows
        }


class SelectionSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        names = ("station", "channel", "from", "to")
        return {name: serializers.CharField(max_length=40, required=False) for name in names}


class NoiseDayApi(viewsets.ReadOnlyModelViewSet[NoiseDay]):
    """Each channel's daily checks. A single day also has its spectrum."""

    queryset = listing.noise_days()
    filterset_class = listing.NoiseDayFilters
    write_action = "operate"

    def get_serializer_class(self) -> type[Serializer]:
        return NoiseDaySerializer if self.action == "list" else SpectrumSerializer

    @extend_schema(request=SelectionSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Check some days now. Follow /api/v1/runs/ID/."""
        serializer = SelectionSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        run = requests.start(Selection.parse(serializer.validated_data), actor_of(request))
        return accepted(run)

from rest_framework import mixins, serializers, viewsets

from arraycenter.web.serializers import Serializer
from calibrations import listing
from calibrations.models import Result, Tolerance


class ResultSerializer(Serializer):
    channel = serializers.CharField(source="channel.code")
    verdict = serializers.CharField(help_text="within, outside, adjusted or no tolerance")

    class Meta:
        model = Result
        fields = "__all__"


class ToleranceSerializer(Serializer):
    class Meta:
        model = Tolerance
        exclude = ["id"]


class ResultApi(viewsets.ReadOnlyModelViewSet[Result]):
    """Calibration results, one per quantity, the latest first. Add them by ingest."""

    queryset = listing.results()
    serializer_class = ResultSerializer
    filterset_class = listing.ResultFilters


class ToleranceApi(mixins.ListModelMixin, viewsets.GenericViewSet[Tolerance]):
    """The tolerances in force."""

    queryset = Tolerance.objects.all()
    serializer_class = ToleranceSerializer
    filterset_class = listing.ToleranceFilters

"""The daily comparisons of sensors at one site, in the API."""

from typing import Any

import django_filters
from rest_framework import serializers, viewsets

from arraycenter.web import filters
from arraycenter.web.serializers import Serializer
from quality.models import SiteDay


class ComparisonSerializer(serializers.Serializer[Any]):
    channel = serializers.CharField()
    references = serializers.ListField(child=serializers.CharField())
    band = serializers.CharField()
    windows = serializers.IntegerField(help_text="How many were coherent.")
    coherence = serializers.FloatField(help_text="The median correlation.")
    gain = serializers.FloatField(allow_null=True, help_text="The channel over its references.")
    gain_limit = serializers.FloatField(help_text="It fails beyond this factor.")
    bearing_deg = serializers.FloatField(
        source="bearing", allow_null=True, help_text="From the first reference toward the second."
    )
    angle_deg = serializers.FloatField(
        source="angle", allow_null=True, help_text="Clockwise of its stated azimuth."
    )
    verdicts = serializers.DictField(
        child=serializers.CharField(),
        help_text="Whether they agree, by quantity. The findings say which is at fault.",
    )


class SiteDaySerializer(Serializer):
    comparisons = ComparisonSerializer(many=True)

    class Meta:
        model = SiteDay
        exclude = ["stamp"]


class SiteDayFilters(filters.Filters):
    station = filters.text("station", "Station")
    date = django_filters.DateFilter()


class SiteDayApi(viewsets.ReadOnlyModelViewSet[SiteDay]):
    """Each day's gain, polarity, angle and coherence between the sensors at a station."""

    queryset = SiteDay.objects.order_by("-date", "station")
    serializer_class = SiteDaySerializer
    filterset_class = SiteDayFilters

from typing import Any

from rest_framework import mixins, viewsets

from arraycenter.errors import FieldRefusal
from monitoring.interruptions import log
from monitoring.interruptions.listing import InterruptionFilters, interruptions
from monitoring.models import Interruption
from stations.serializers import PlacedSerializer


class InterruptionSerializer(PlacedSerializer):
    class Meta:
        model = Interruption
        fields = ["id", "station", "system", "channel", "start", "end", "cause", "ticket", "note"]
        validators: list[Any] = []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> Any:
        return {}, {}  # log.save checks the key, so its fields may keep their defaults.

    def store(self, values: dict[str, Any]) -> Interruption:
        if values.get("station", self.instance) is None:
            raise FieldRefusal("station", "Name the station.")
        entry: Interruption = self.changed(values)
        log.save(entry, self.actor)
        return entry


class InterruptionApi(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Interruption]
):
    """The interruption log. An entry without an end is ongoing."""

    queryset = interruptions()
    serializer_class = InterruptionSerializer
    filterset_class = InterruptionFilters
    write_action = "operate"

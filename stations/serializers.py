"""Naming a station and a channel in the API."""

from typing import Any

from rest_framework import serializers

from arraycenter.errors import FieldRefusal
from arraycenter.web.serializers import Serializer
from stations.directory import Directory


class PlacedSerializer(Serializer):
    """For a record with a `station` and a `channel`, which are written and read as codes."""

    station = serializers.CharField(
        max_length=40, required=False, allow_null=True, allow_blank=True
    )
    channel = serializers.CharField(
        max_length=40, required=False, allow_null=True, allow_blank=True
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if apart := {"network", "location"} & (self.initial_data.keys() - self.fields.keys()):
            raise FieldRefusal(
                min(apart), "write it as part of the code: NET.STA or NET.STA.LOC.CHA"
            )
        if attrs.keys() & {"station", "channel"}:
            named = [
                attrs.get(name, getattr(self.instance, name, None))
                for name in ("station", "channel")
            ]
            attrs["station"], attrs["channel"] = Directory().place(*(str(n or "") for n in named))
        return attrs

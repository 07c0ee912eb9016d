"""What the API's serializers share."""

from datetime import datetime
from typing import Any

from django.db import models
from rest_framework import exceptions, serializers

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.web.forms import sentence
from arraycenter.web.permissions import actor_of


class Time(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        try:
            return times.parse_time(str(value))
        except Refusal as error:
            raise serializers.ValidationError(sentence(error)) from None


class Serializer(serializers.ModelSerializer[Any]):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.DateTimeField: Time,
    }

    @property
    def actor(self) -> Actor:
        return actor_of(self.context["request"])

    def store(self, values: dict[str, Any]) -> Any:
        """Save the values and return the record.

        This default refuses the request. A writable serializer overrides it, to save through the
        function that the pages use too.
        """
        raise exceptions.MethodNotAllowed(self.context["request"].method)

    def create(self, validated_data: dict[str, Any]) -> Any:
        return self.store(validated_data)

    def update(self, instance: Any, validated_data: dict[str, Any]) -> Any:
        return self.store(validated_data)

    def changed(self, values: dict[str, Any]) -> Any:
        """Return the record being created or edited, with these values and not yet saved."""
        model: Any = self.Meta.model
        record = self.instance or model()
        for name, value in values.items():
            setattr(record, name, value)
        return record

"""The API of subscriptions to mailed reports."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.models import User
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from reports import mailing, subscriptions
from reports.listing import SubscriptionFilters
from reports.models import Subscription


class SubscriptionSerializer(Serializer):
    person = serializers.SlugRelatedField(
        slug_field="username", queryset=User.objects.all(), allow_null=True, required=False
    )
    email = serializers.CharField(max_length=254, allow_blank=True, required=False)
    network = serializers.CharField(max_length=8, allow_blank=True, required=False)
    group = serializers.CharField(max_length=100, allow_blank=True, required=False)
    state = serializers.CharField(read_only=True, help_text="active, paused or unsubscribed")
    next_due = Time(read_only=True, allow_null=True)

    class Meta:
        model = Subscription
        exclude = ["secret", "served"]
        # Subscribing twice is no error.
        validators: list[Any] = []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return {}, {}

    def store(self, values: dict[str, Any]) -> Subscription:
        if self.instance:
            return subscriptions.change(self.instance.pk, self.actor, **values)
        return subscriptions.subscribe(values.pop("email", ""), actor=self.actor, **values)


class SubscriptionApi(viewsets.ModelViewSet[Subscription]):
    """Who gets which report: an outside `email`, or a `person`. DELETE unsubscribes."""

    queryset = subscriptions.everyone()
    serializer_class = SubscriptionSerializer
    filterset_class = SubscriptionFilters
    read_action = write_action = "administer"

    def perform_destroy(self, instance: Subscription) -> None:
        subscriptions.end(instance, actor_of(self.request))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """The `subject`, `text` and `html` of the latest period's mail."""
        sample = mailing.sample(subscription := self.get_object())
        text, html = sample.bodies(subscription, [])
        return Response({"subject": sample.subject, "text": text, "html": html})

    @extend_schema(request=None, responses={202: None})
    @action(detail=True, methods=["post"])
    def test(self, request: Request, pk: str) -> Response:
        """Send that mail as a test."""
        mailing.request_test(self.get_object())
        return Response(status=202)

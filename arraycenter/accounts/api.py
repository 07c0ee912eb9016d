"""The API's endpoints for people, tokens and the access log."""

from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.accounts import credentials
from arraycenter.accounts.roles import PEOPLE
from arraycenter.accounts.views import AccessFilters, PersonFilters, TokenFilters
from arraycenter.errors import Refusal
from arraycenter.models import Access, Token, User
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer


class ForAdministrators(mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    read_action = write_action = "administer"


class PersonSerializer(Serializer):
    role = serializers.ChoiceField([role.value for role in PEOPLE])

    class Meta:
        model = User
        fields = ["id", "username", "email", "role", "is_active", "last_login"]
        read_only_fields = ["last_login"]

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and "username" in data:
            data = data | {"username": User.normalize_username(data["username"])}
        return super().to_internal_value(data)

    def store(self, values: dict[str, Any]) -> Any:
        person = self.changed(values)
        credentials.save_user(person, self.actor)
        return person


class PersonApi(
    mixins.CreateModelMixin, mixins.RetrieveModelMixin, mixins.UpdateModelMixin, ForAdministrators
):
    """Accounts. One is closed with `is_active`, never deleted, since the history names it."""

    queryset = User.objects.all()
    serializer_class = PersonSerializer
    filterset_class = PersonFilters

    @extend_schema(
        request=None, responses=inline_serializer("PasswordLink", {"link": serializers.URLField()})
    )
    @action(detail=True, methods=["post"])
    def invite(self, request: Request, pk: str) -> Response:
        """Get a one-time link with which this person chooses a password."""
        person = self.get_object()
        if not person.is_active:
            raise Refusal(f"{person} may not sign in.")
        return Response({"link": credentials.invite(person)})


class TokenSerializer(Serializer):
    stations = serializers.ListField(child=serializers.CharField(max_length=17), required=False)
    state = serializers.ChoiceField(credentials.TOKEN_STATES, read_only=True)
    secret = serializers.CharField(
        read_only=True, allow_null=True, help_text="Given once, when the token is made."
    )

    class Meta:
        model = Token
        exclude = ["digest"]
        read_only_fields = ["created", "revoked", "last_used", "last_address"]

    def store(self, values: dict[str, Any]) -> Any:
        if self.instance:
            if set(values) != {"expires"}:
                raise Refusal("Only a token's `expires` can be changed.")
            credentials.set_expiry(self.instance, values["expires"], self.actor)
            return self.instance
        secret = credentials.create_token(actor=self.actor, **values)
        token: Any = credentials.find_token(secret)
        token.secret = secret
        return token


class TokenApi(
    mixins.CreateModelMixin, mixins.RetrieveModelMixin, mixins.UpdateModelMixin, ForAdministrators
):
    """API tokens. PATCH changes `expires`, and nothing else."""

    queryset = Token.objects.all()
    serializer_class = TokenSerializer
    filterset_class = TokenFilters
    http_method_names = ["get", "post", "patch", "head", "options"]

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        """End this token for good."""
        token = self.get_object()
        credentials.revoke_token(token, actor_of(request))
        return Response(TokenSerializer(token).data)


class AccessEntrySerializer(Serializer):
    class Meta:
        model = Access
        fields = ["time", "event", "actor", "address", "detail"]


class AccessApi(ForAdministrators):
    """Who signed in, who tried to, and who was refused; the latest first."""

    queryset = Access.objects.all()
    serializer_class = AccessEntrySerializer
    filterset_class = AccessFilters

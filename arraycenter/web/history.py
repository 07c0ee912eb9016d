"""The change history, as a page and in the API."""

import django_filters
from django.apps import apps
from django.db.models import QuerySet
from django.forms import HiddenInput
from django.http import HttpRequest, HttpResponse
from rest_framework import mixins, viewsets

from arraycenter.accounts.roles import Actor
from arraycenter.models import Change
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from arraycenter.web.permissions import actor_of, requires
from arraycenter.web.serializers import Serializer

# These name people and their addresses, or hold secrets.
FOR_ADMINISTRATORS = [
    "arraycenter.user",
    "arraycenter.token",
    "monitoring.route",
    "reports.subscription",
]


def visible_to(actor: Actor) -> QuerySet[Change]:
    changes = Change.objects.select_related("source", "undoes")
    return changes if actor.may("administer") else changes.exclude(model__in=FOR_ADMINISTRATORS)


def _kind(change: Change) -> str:
    try:
        return str(apps.get_model(change.model)._meta.verbose_name)
    except LookupError:
        return change.model


def _file(change: Change) -> str | None:
    if change.undoes:
        return f"undoing {change.undoes}"
    return change.source.name if change.source else None


def _file_link(change: Change) -> str | None:
    source = change.source or change.undoes
    return source.get_absolute_url() if source else None


class ChangeFilters(filters.Filters):
    start_field = "time"
    q = filters.search("label", "actor", "model")
    action = filters.choice("action", "Action", Change.Action.choices)
    model = filters.text("model", "Kind of record", widget=HiddenInput)
    key = filters.text("key", "Record", lookup_expr="exact", widget=HiddenInput)
    source = django_filters.NumberFilter(
        "source_id", label="Import", widget=HiddenInput, max_value=2**62
    )
    undoes = django_filters.NumberFilter(
        "undoes_id", label="Undoing of an import", widget=HiddenInput, max_value=2**62
    )


HISTORY = Listing(
    "History",
    ChangeFilters,
    [
        Column("time", kind="time", sort="time"),
        Column("actor", "Who", sort="actor"),
        Column("action"),
        Column("model", "Kind", source=_kind, sort="model"),
        Column("label", "Record", "prose"),
        Column("changes", kind="prose", source="differences"),
        Column(
            "file",
            source=_file,
            link=_file_link,
        ),
    ],
    "Nothing has been changed yet.",
)


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return HISTORY.respond(request, visible_to(actor_of(request)))


class ChangeSerializer(Serializer):
    class Meta:
        model = Change
        fields = [
            "time",
            "actor",
            "action",
            "model",
            "key",
            "label",
            "before",
            "after",
            "source",
            "undoes",
        ]


class HistoryApi(mixins.ListModelMixin, viewsets.GenericViewSet[Change]):
    """Who changed what, the latest first."""

    serializer_class = ChangeSerializer
    filterset_class = ChangeFilters

    def get_queryset(self) -> QuerySet[Change]:
        return visible_to(actor_of(self.request))

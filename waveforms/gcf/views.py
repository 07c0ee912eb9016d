"""The mapping of GCF streams, as pages and in the API."""

from typing import Any
from urllib.parse import urlencode

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.output.shape import Column, Table
from arraycenter.web.editing import Editor, EditorApi
from arraycenter.web.gate import actor_of, requires
from arraycenter.web.listing import PAGE_ROWS
from arraycenter.web.serializers import Serializer
from monitoring.alarms.forms import STATION
from monitoring.models import GcfStream
from waveforms.gcf import mapping, placing


class RuleForm(forms.ModelForm[GcfStream]):
    class Meta:
        model = GcfStream
        fields = ["stream", "system", "station", "location", "channel", "ignored"]
        widgets = {"station": STATION}


RULE = Editor("GCF stream rule", RuleForm, "gcf-streams", mapping.save, mapping.remove)


def _seen() -> list[dict[str, Any]]:
    return [
        source._asdict() | {"mapped_to": target.code, "problem": target.why}
        for source, target in placing.seen()
    ]


def _taken_for(item: dict[str, Any]) -> str:
    if item["problem"]:
        return f"Not mapped: {item['problem']}"
    return str(item["mapped_to"] or "Passed over")


def _new_rule(item: dict[str, Any]) -> str:
    stream = item["stream"] if item["mapped_to"] else f"{item['stream'][:-2]}*"
    return f"{reverse('new-gcf-stream')}?{urlencode({'stream': stream, 'system': item['system']})}"


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    editable = actor_of(request).may("operate")
    found = Paginator(_seen(), PAGE_ROWS).get_page(request.GET.get("page"))
    seen = Table.of(
        found,
        Column("stream", "Stream ID", "code", source=lambda item: item["stream"]),
        Column("system", "System ID", "code", source=lambda item: item["system"]),
        Column("rate", "Sample rate", "number", "Hz", source=lambda item: item["rate"]),
        Column("target", "Taken for", "prose", source=_taken_for),
        Column("rule", source=lambda _: "Add a rule", link=_new_rule, shown=editable),
        empty="No GCF data has come in. Scan an archive of it, or import a file as status.",
    )
    rules = Table.of(
        GcfStream.objects.all(),
        Column(
            "stream",
            "Stream ID",
            "code",
            link=(lambda rule: reverse("gcf-stream", args=[rule.pk])) if editable else None,
        ),
        Column("system", "System ID", "code", source=lambda rule: rule.system or "any"),
        Column("station", source=lambda rule: "passed over" if rule.ignored else rule.station),
        Column("location", kind="code"),
        Column("channel", kind="code"),
        empty="There is no rule, so every stream goes by its ID.",
    )
    context = {"title": "GCF streams", "seen": seen, "rules": rules, "page": found}
    return render(request, "waveforms/gcf.html", context)


@requires("operate")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return RULE.respond(request, pk)


class GcfStreamSerializer(Serializer):
    class Meta:
        model = GcfStream
        fields = "__all__"
        validators: list[Any] = []


class SeenStreamSerializer(serializers.Serializer[Any]):
    system = serializers.CharField()
    stream = serializers.CharField()
    rate = serializers.FloatField(help_text="0 for status.")
    mapped_to = serializers.CharField(help_text="A channel or, for status, a station.")
    problem = serializers.CharField(help_text="Why it is not mapped, or empty.")


class GcfStreamApi(EditorApi):
    """Rules for which station and channel a Güralp stream is."""

    queryset = GcfStream.objects.all()
    serializer_class = GcfStreamSerializer
    editor = RULE
    write_action = "operate"

    @extend_schema(responses=SeenStreamSerializer(many=True))
    @action(detail=False)
    def seen(self, request: Request) -> Response:
        """The streams that files hold, and what each was taken for. The unmapped come first."""
        streams: Any = _seen()
        found = SeenStreamSerializer(self.paginate_queryset(streams), many=True)
        return self.get_paginated_response(found.data)

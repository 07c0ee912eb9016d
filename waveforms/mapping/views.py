"""The page of the rules for recorded codes and GCF streams, and the form for one."""

from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web.editing import Editor
from arraycenter.web.listing import paginate
from arraycenter.web.permissions import actor_of, requires
from monitoring.models.dataloggers import CodeRule
from monitoring.status.code_rules import as_written
from waveforms.gcf import listing
from waveforms.mapping import reassignment, rules
from waveforms.mapping.suggested_rules import Suggestion
from waveforms.models import Segment


class CodeRuleForm(forms.ModelForm[CodeRule]):
    class Meta:
        model = CodeRule
        fields = ["recorded", *rules.PARTS, "stream", "system", "ignored"]


RULE = Editor("code rule", CodeRuleForm, "code-rules", rules.save, rules.remove)


def new_rule_address(suggestion: Suggestion) -> str:
    """Return the address of the form, filled in with a suggested rule."""
    query = urlencode({"recorded": suggestion.recorded, **suggestion.changes})
    return f"{reverse('new-code-rule')}?{query}"


def mapped_codes() -> list[dict[str, Any]]:
    """Return each recorded code that a rule has mapped, with the others that share its channel."""
    items = []
    for channel, recorded in reassignment.recorded_codes().items():
        has_own_data = Segment.everything.filter(stream__code=channel, recorded="").exists()
        sources = [*recorded, channel] if has_own_data else recorded
        for code in recorded:
            if as_written(code) != channel:
                others = [as_written(other) for other in sources if other != code]
                items.append(
                    {"recorded": as_written(code), "channel": channel, "merged_with": others}
                )
    return items


def _mapped_table(items: Any) -> Table:
    return Table.from_records(
        items,
        Column("recorded", "Recorded as", "code", source=lambda item: item["recorded"]),
        Column("channel", "Taken for", "code", source=lambda item: item["channel"]),
        Column("merged_with", kind="prose", source=lambda item: ", ".join(item["merged_with"])),
    )


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    editable = actor_of(request).may("operate")
    # One pager serves both lists.
    shown = paginate(request, [*listing.seen(), *mapped_codes()])
    context = {
        "title": "Code rules",
        "page": shown,
        "rules": listing.rules_table(editable),
        "seen": listing.seen_table([item for item in shown if "stream" in item], editable),
        "mapped": _mapped_table([item for item in shown if "recorded" in item]),
    }
    return render(request, "waveforms/codes.html", context)


@requires("operate")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return RULE.respond(request, pk)

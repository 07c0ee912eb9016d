"""The streams that GCF files hold, and the rules for them and for recorded codes, as tables."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter.output.shape import Column, Table
from monitoring.models.dataloggers import CodeRule
from waveforms.gcf import channel_assignment
from waveforms.mapping.rules import NO_NETWORK


def seen() -> list[dict[str, Any]]:
    return [
        source._asdict() | {"mapped_to": target.code, "problem": target.why}
        for source, target in channel_assignment.seen_streams()
    ]


def _taken_for(item: dict[str, Any]) -> str:
    if item["problem"]:
        return f"Not mapped: {item['problem']}"
    return str(item["mapped_to"] or "Passed over")


def _new_rule(item: dict[str, Any]) -> str:
    stream = item["stream"] if item["mapped_to"] else f"{item['stream'][:-2]}*"
    return f"{reverse('new-code-rule')}?{urlencode({'stream': stream, 'system': item['system']})}"


def seen_table(streams: Iterable[dict[str, Any]], editable: bool) -> Table:
    return Table.from_records(
        streams,
        Column("stream", "Stream ID", "code", source=lambda item: item["stream"]),
        Column("system", "System ID", "code", source=lambda item: item["system"]),
        Column("rate", "Sample rate", "number", "Hz", source=lambda item: item["rate"]),
        Column("target", "Taken for", "prose", source=_taken_for),
        Column("rule", source=lambda _: "Add a rule", link=_new_rule, shown=editable),
        empty="No GCF data has come in. Scan an archive of it, or import a file as status.",
    )


def _subject(rule: CodeRule) -> str:
    if rule.recorded == NO_NETWORK:
        return f"{NO_NETWORK} (no network)"
    if rule.recorded:
        return rule.recorded
    return f"GCF {rule.system}-{rule.stream}" if rule.system else f"GCF {rule.stream}"


def rules_table(editable: bool) -> Table:
    return Table.from_records(
        CodeRule.objects.all(),
        Column(
            "recorded",
            "Recorded as",
            "code",
            source=_subject,
            link=(lambda rule: reverse("code-rule", args=[rule.pk])) if editable else None,
        ),
        Column("network", kind="code"),
        Column(
            "station",
            kind="code",
            source=lambda rule: "passed over" if rule.ignored else rule.station,
        ),
        Column("location", kind="code"),
        Column("channel", kind="code"),
        empty="There is no rule, so all data goes by the codes that it was recorded with.",
    )

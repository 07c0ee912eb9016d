"""A file of rules for GCF streams."""

from arraycenter.intake.columns import Column, flag, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.upsert import upsert
from monitoring.models import CodeRule
from stations import codes
from stations.directory import Directory
from waveforms.mapping.rules import verify


def load(batch: Batch) -> None:
    directory, entries = Directory(), []
    for row in batch.rows:
        values = row.given("station", "location", "channel", empty="")
        values["station"] = row["station"] or batch.options.station
        if row["location"]:
            values["location"] = codes.typed_location(row["location"])
        if len(parts := (row["channel"] or "").split(".")) == 4:
            values = {"station": ".".join(parts[:2]), "location": parts[2], "channel": parts[3]}
        key = {"stream": row["stream"].upper(), "system": (row["system"] or "").upper()}
        entries.append((row.line, values | key | row.given("ignored", empty=False)))
    stored = CodeRule.objects.filter(recorded="")
    upsert(batch, CodeRule, ["stream", "system"], entries, stored, lambda r: verify(r, directory))


GCF_STREAMS = Kind(
    "gcf-streams",
    "The station and channel of each Güralp stream.",
    (
        Column(
            "stream",
            text(10),
            "Such as 6018Z2, or 6018* for all of a digitiser's.",
            required=True,
            aliases=("stream_id",),
        ),
        Column("system", text(10), "The system ID. Empty for any.", aliases=("system_id",)),
        Column("station", text(17), "NET.STA"),
        Column("location", text(8), "The location code."),
        Column("channel", text(35), "HHZ or NET.STA.LOC.CHA. Empty to go by component and rate."),
        Column("ignored", flag, "Yes to pass the stream over."),
    ),
    load,
    max_rows=MAX_HELD_ROWS,
)

"""A file of rules for recorded codes."""

from arraycenter.intake.columns import Column, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.upsert import upsert
from monitoring.models.dataloggers import CodeRule
from monitoring.status.code_rules import BLANK
from stations import codes
from stations.directory import Directory
from waveforms.mapping import rules


def load(batch: Batch) -> None:
    directory, entries = Directory(), []
    for row in batch.rows:
        with batch.at(row.line):
            values = row.given(*rules.PARTS, empty="")
            values["recorded"] = rules.clean_pattern(row["recorded"])
            if row["location"]:
                values["location"] = codes.typed_location(row["location"]) or BLANK
            entries.append((row.line, values))
    stored = CodeRule.objects.exclude(recorded="")
    upsert(batch, CodeRule, ["recorded"], entries, stored, lambda r: rules.verify(r, directory))


CODE_RULES = Kind(
    "code-rules",
    "The inventory's codes for data that was recorded under others.",
    (
        Column("recorded", text(35), "NET.STA.LOC.CHA as recorded, with * and ?.", required=True),
        Column("network", text(8), "The right network. Empty to keep the recorded one."),
        Column("station", text(17), "The right station, as STA or NET.STA."),
        Column("location", text(8), "The right location, or -- for the blank one."),
        Column("channel", text(8), "The right channel, such as SHZ, or SH? for any component."),
    ),
    load,
    max_rows=MAX_HELD_ROWS,
)

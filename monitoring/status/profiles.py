"""Taking in datalogger profiles and the meaning of status words."""

from arraycenter import database, history
from arraycenter.errors import FieldRefusal
from arraycenter.intake.columns import Column, Number, slug, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import Entry, upsert
from monitoring.alarms import limits
from monitoring.alarms.kinds import STATIONS
from monitoring.models import Scale, StatusBit
from monitoring.status.metric_names import Names
from monitoring.undo import Dataloggers
from stations import codes
from stations.directory import Directory


def _verify(scale: Scale) -> None:
    if not slug(scale.datalogger):
        raise FieldRefusal("datalogger", "a name needs a letter or a digit")
    if not scale.per_count:
        raise FieldRefusal("per_count", "this can't be zero")


def load_scales(batch: Batch) -> None:
    spellings = Spellings(database.distinct(Scale, "datalogger"))
    entries = [
        (
            row.line,
            row.given("channel", "metric", "per_count")
            | row.given("unit", empty="")
            | {"datalogger": spellings(row["datalogger"])},
        )
        for row in batch.rows
    ]
    upsert(batch, Scale, ["datalogger", "channel"], entries, Scale.objects.all(), _verify)


def load_bits(batch: Batch) -> None:
    directory, names = Directory(), Names()
    entries: list[Entry] = []
    stored = list(StatusBit.objects.all())
    spellings = Spellings(bit.metric for bit in stored)
    for row in batch.rows:
        with batch.at(row.line):
            station = limits.clean_station_pattern(
                row["station"] or batch.options.station, directory
            )
            metric = names.known(row["metric"]) or spellings(row["metric"])
            values = row.given("bit", "flag") | {"station": station, "metric": metric}
            entries.append((row.line, values))
    # A bit that was stored in another case takes the spelling that stations send.
    exact = {(bit.station, bit.metric, bit.bit) for bit in stored}
    alike = {(bit.station, spellings(bit.metric), bit.bit): bit for bit in stored}
    for _, values in entries:
        station, metric, number = values["station"], values["metric"], values["bit"]
        old = alike.get((station, spellings(metric), number))
        if old and (station, metric, number) not in exact:
            before, old.metric = history.snapshot(old), metric
            old.save(update_fields=["metric"])
            if change := history.change(old, before, batch.actor, batch.source):
                change.save()
                batch.updated += 1
    upsert(batch, StatusBit, ["station", "metric", "bit"], entries, stored)


DATALOGGERS = Kind(
    "dataloggers",
    "What a count means in each state-of-health channel of a datalogger.",
    (
        Column(
            "datalogger",
            text(100),
            "It serves every station whose datalogger has this in its name.",
            required=True,
        ),
        Column(
            "channel",
            lambda cell, _: codes.code(cell),
            "The SEED code, such as VEP.",
            required=True,
        ),
        Column("metric", text(90), "The name to store it under.", required=True),
        Column(
            "per_count",
            Number(),
            "The value of one count.",
            required=True,
            aliases=("scale", "factor"),
        ),
        Column("unit", text(20), "Such as V."),
    ),
    load_scales,
    undoing=Dataloggers(),
    max_rows=MAX_HELD_ROWS,
)

STATUS_WORDS = Kind(
    "status-words",
    "The flags that the bits of a status word stand for.",
    (
        STATIONS,
        Column("metric", text(100), "The metric that holds the word.", required=True),
        Column("bit", Number(0, 52, whole=True), "0 is the least significant.", required=True),
        Column(
            "flag", text(100), "The metric to store the bit as.", required=True, aliases=("name",)
        ),
    ),
    load_bits,
    max_rows=MAX_HELD_ROWS,
)

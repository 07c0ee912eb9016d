"""Putting what has arrived through the intake, and recording what became of it."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime

from django.conf import settings

from arraycenter import database, times, wording
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, StationNeeded
from arraycenter.hooks import file_kinds
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ImportResult, ingest
from arraycenter.models import Import
from remote import kind_detection
from remote.models import Arrival, Source

log = logging.getLogger(__name__)

MAX_LISTED_NOTES = 10
# The intake's refusals speak of --station. This is what does the same for each kind of source.
_STATION_ADVICE = {
    "folder": "Set the folder's station, or have files put in a subfolder named for theirs.",
    "mailbox": "Tie the sender to its station, or have the subject name it.",
}


@dataclass(frozen=True)
class ArrivalResult:
    """What became of a file. It is not `recognised` if it is of no known kind at all."""

    state: str
    result: str
    kind: str = ""
    stored: Import | None = None
    recognised: bool = True
    needs_station: bool = False


def refusal(reason: object) -> ArrivalResult:
    return ArrivalResult(Arrival.State.REFUSED, str(reason)[:1].upper() + str(reason)[1:])


def too_large() -> ArrivalResult:
    return refusal(f"it is larger than {settings.MAX_FILE_BYTES >> 20} MB: split it")


def options_of(source: Source, station: str, received: datetime) -> Options:
    source_options = {
        name: getattr(source, name) for name in ("timezone", "date_order", "skip_invalid")
    }
    return Options.pick(
        source_options | {"station": station, "received": min(received, times.now())}
    )


def import_file(
    name: str, content: bytes, actor: Actor, options: Options, kind: Kind | str = ""
) -> ArrivalResult:
    """Put a file through the intake, and return what became of it.

    Trouble with the database or the disk is raised, since it is no fault of the file's. Nothing
    else is, so that one file can't hold up those behind it.
    """
    if not content.strip():
        return refusal("the file is empty")
    try:
        file_kind = file_kinds.load(kind) if kind and isinstance(kind, str) else kind
        file_kind = file_kind or kind_detection.kind_of(content, options, actor)
        return _arrival_result(ingest(file_kind, name, content, actor, options))
    except Refusal as error:
        return replace(
            refusal(error),
            recognised=not isinstance(error, kind_detection.Unrecognised),
            needs_station=isinstance(error, StationNeeded),
        )
    except Exception as error:
        if database.outage(error):
            raise
        log.exception("%r could not be taken in", name)
        return refusal(f"taking it in failed with {type(error).__name__}: see the worker's log")


def _arrival_result(outcome: ImportResult) -> ArrivalResult:
    notes = [*map(str, outcome.problems), *outcome.warnings]
    more = [f"and {len(notes) - MAX_LISTED_NOTES:,} more"] if len(notes) > MAX_LISTED_NOTES else []
    lines = [outcome.summary, *notes[:MAX_LISTED_NOTES], *more]
    if outcome.refused:
        needs_station = any(problem.needs_station for problem in outcome.problems)
        result = "\n".join(lines)
        return ArrivalResult(
            Arrival.State.REFUSED, result, outcome.kind, needs_station=needs_station
        )
    return ArrivalResult(Arrival.State.DONE, "\n".join(lines), outcome.kind, outcome.source)


def settled(ticket: str) -> Arrival | None:
    """Return the arrival with this ticket, unless there is none or it waits for a retry."""
    return Arrival.objects.filter(ticket=ticket).exclude(state=Arrival.State.WAITING).first()


def record(arrival: Arrival, verdict: ArrivalResult) -> None:
    """Save an arrival with its result.

    Call it under the lock, having seen that no other worker has settled this ticket.
    """
    arrival.pk = Arrival.objects.filter(ticket=arrival.ticket).values_list("pk", flat=True).first()
    arrival.state, arrival.kind, arrival.stored = verdict.state, verdict.kind, verdict.stored
    lines = verdict.result.split("\n")
    if verdict.needs_station and arrival.unstored:
        lines.append(_STATION_ADVICE[arrival.source.noun])
    arrival.result = "\n".join(printable(line, 500) for line in lines)
    arrival.name, arrival.sender = printable(arrival.name, 1000), printable(arrival.sender, 320)
    arrival.save()


def printable(text: object, limit: int) -> str:
    return wording.printable(str(text)[:limit], "\N{REPLACEMENT CHARACTER}")

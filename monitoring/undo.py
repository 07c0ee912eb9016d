"""What follows for alarms, silences and defects when an import is undone."""

from django.db.models import Model, Q

from arraycenter import database, times
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress
from arraycenter.locks import Lock
from monitoring.alarms import breaches, limits, provisional_interruptions, silence
from monitoring.defects import lifecycle
from monitoring.heartbeats import watch
from monitoring.interruptions import log
from monitoring.models import Alarm, Interruption, Limit, Reading
from stations.models import Channel


class Stations(Undoing):
    """A station that has never reported takes the alarm about that with it."""

    turns = (Lock.INVENTORY, Lock.STATUS)
    # An inventory releases held messages, which are their senders' and not the file's.
    derived = (Reading, Alarm, Interruption)
    attached = {(Alarm, "station"): Q(source=Alarm.Source.SILENCE, silent_since=None)}


class Dataloggers(Undoing):
    """The alarms that went when counts were rescaled come back by being judged again."""

    turns = (Lock.STATUS,)
    derived = (Alarm,)


class Limits(Undoing):
    turns = (Lock.LIMIT_IMPORTS, Lock.STATUS)

    def verify(self, record: Model) -> None:
        if isinstance(record, Limit):
            limits.verify(record)

    def follow(self, work: UndoProgress) -> None:
        breaches.apply_changed_limits(step.record.metric for step in work.taken.get(Limit, ()))


class Interruptions(Undoing):
    turns = (Lock.STATUS,)

    def verify(self, record: Model) -> None:
        if isinstance(record, Interruption):
            log.verify(record)

    def follow(self, work: UndoProgress) -> None:
        """Log again the silences that the file had accounted for."""
        entries = [step.record for step in work.taken.get(Interruption, ())]
        for stations in database.chunks({entry.station_id for entry in entries}):
            for alarm in (
                silence.silence_alarms().filter(station__in=stations).exclude(silent_since=None)
            ):
                if any(_meets(entry, alarm) for entry in entries):
                    provisional_interruptions.reconcile(alarm, watch.allowed_silence_for(alarm))


def _meets(entry: Interruption, alarm: Alarm) -> bool:
    return (
        entry.station_id == alarm.station_id
        and entry.start < (alarm.closed or times.now())
        and (entry.end is None or entry.end > (alarm.silent_since or alarm.opened))
    )


class Defects(Undoing):
    """Any record about a channel may have been evidence, whichever package keeps it."""

    def follow(self, work: UndoProgress) -> None:
        channels = {
            channel
            for model, steps in work.taken.items()
            for field in model._meta.concrete_fields
            if field.related_model is Channel
            for step in steps
            for channel in step.values(field.name)
        }
        if channels := channels - {None}:
            lifecycle.rebuild(channels)


STATIONS, DEFECTS = Stations(), Defects()

"""Changing which channel a GCF stream is, and reading again the files that hold it."""

import re

from django.db import transaction

from arraycenter import database, history, jobs
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.kinds import Batch
from monitoring.models import GcfStream
from stations import codes
from stations.directory import Directory
from waveforms.archive import reading
from waveforms.gcf import placing
from waveforms.models import File


def verify(rule: GcfStream, directory: Directory) -> None:
    rule.stream, rule.system = rule.stream.strip().upper(), rule.system.strip().upper()
    if not re.fullmatch(r"[0-9A-Z*?]{1,7}", rule.stream):
        raise FieldRefusal("stream", f"{quoted(rule.stream)} is not like 6018Z2 or 6018*")
    if not re.fullmatch(r"[0-9A-Z]{0,6}", rule.system):
        raise FieldRefusal("system", "a system ID has up to six letters and digits")
    if not (rule.station or rule.ignored):
        raise FieldRefusal("station", "name the station, or have the stream passed over")
    rule.station = rule.station and directory.station(rule.station).code
    for name, clean in (("location", codes.location), ("channel", codes.code)):
        try:
            setattr(rule, name, getattr(rule, name) and clean(getattr(rule, name)))
        except Refusal as error:
            raise FieldRefusal(name, str(error)) from None
    if rule.channel and rule.stream.endswith("*"):
        raise FieldRefusal(
            "channel", "this would make one channel of all components: leave it empty"
        )


@transaction.atomic
def save(rule: GcfStream, actor: Actor) -> None:
    database.take_turn("ingest gcf-streams")
    verify(rule, Directory())
    if (
        GcfStream.objects.filter(stream=rule.stream, system=rule.system)
        .exclude(pk=rule.pk)
        .exists()
    ):
        raise FieldRefusal("stream", f"the {rule} has a rule already")
    history.save(rule, actor)
    _changed()


@transaction.atomic
def remove(rule: GcfStream, actor: Actor) -> None:
    history.delete(rule, actor)
    _changed()


def after_change(batch: Batch) -> None:
    _changed()


def _changed() -> None:
    if File.objects.exclude(gcf="").exists():
        jobs.enqueue_long("remap-gcf")


def remap() -> None:
    """Read again the files whose streams now map differently."""
    files = File.objects.exclude(gcf="")
    placing.recall(files)
    list(reading.read(files, SERVICE))

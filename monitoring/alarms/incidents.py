"""Opening and closing incidents, each known by its kind and by what it is about.

Every call may be repeated. An incident's subject is only for people to read.
"""

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.models import Announcement, Incident

LINK_PREFIX = "Link "
_SUBJECT_PREFIXES = {
    Incident.Kind.LINK: LINK_PREFIX,
    Incident.Kind.ARCHIVE: "Archive ",
    Incident.Kind.SEEDLINK_SERVER: "SeedLink server ",
    Incident.Kind.SEEDLINK_STREAMS: "Streams of SeedLink server ",
    Incident.Kind.JOB: "Background job ",
}


def subject(kind: Incident.Kind, about: str) -> str:
    """Return the heading of an incident, such as "Link R1". A long path keeps its end."""
    return _SUBJECT_PREFIXES[kind] + about[-190:]


def open_of_kind(kind: Incident.Kind) -> QuerySet[Incident]:
    """Return the open incidents of one kind."""
    return Incident.objects.filter(kind=kind, closed=None)


@transaction.atomic
def open_or_update(kind: Incident.Kind, about: str, reason: str) -> Incident:
    """Open an incident and have it announced, or update the reason of the one that is open."""
    acquire_lock(Lock.STATUS)
    values = {"subject": subject(kind, about), "reason": reason[:500]}
    incident, created = Incident.objects.update_or_create(
        kind=kind,
        about=about,
        closed=None,
        defaults=values,
        create_defaults={**values, "opened": times.now(), "news": True},
    )
    if created:
        tasks.announce.enqueue_once()
    return incident


def close(kind: Incident.Kind, about: str) -> None:
    """Close an incident that is over. Those who were told of it will hear of the recovery."""
    open_of_kind(kind).filter(about=about).update(closed=times.now())


def withdraw(kind: Incident.Kind, about: str) -> None:
    """Close an incident that no longer applies, with no message that it has recovered."""
    withdrawn = open_of_kind(kind).filter(about=about)
    Announcement.objects.filter(incident__in=withdrawn).delete()
    withdrawn.update(news=False)
    close(kind, about)

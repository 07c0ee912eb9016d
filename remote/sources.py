"""Setting up watched folders and mailboxes, and having them looked at."""

import ipaddress
import os
import re
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.db.models import Count, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.locks import Lock, acquire_lock
from remote import tasks
from remote.mail import senders
from remote.models import Arrival, Folder, Mailbox
from stations.directory import Directory
from waveforms.models import Archive

# The one place inside the data folder that may be watched.
INCOMING = "incoming"
# A refusal is brought up on the overview for this long.
RECENT_REFUSALS = timedelta(days=7)


@transaction.atomic
def save_folder(folder: Folder, actor: Actor) -> None:
    acquire_lock(Lock.SOURCES)
    stored = Folder.objects.filter(pk=folder.pk).first()
    if stored and stored.path != folder.path:
        raise FieldRefusal("path", "a folder can't move: add the new one, and remove this one")
    if stored is None:
        folder.path = str(_checked_path(folder.path))
    if folder.kind and folder.kind not in (kinds := file_kinds.names()):
        raise FieldRefusal("kind", f"{quoted(folder.kind)} is not one of: {', '.join(kinds)}")
    folder.station = folder.station and Directory().station(folder.station).code
    _save(folder, stored, actor)


def _checked_path(text: str) -> Path:
    """Return the resolved path, or refuse one that can't be watched."""
    if not text.isprintable() or not Path(text).is_absolute():
        raise FieldRefusal("path", "give the full path, from the root")
    try:
        os.scandir(text).close()
    except OSError as error:
        cause = f"{error.strerror}. The web server and the workers must both see it there"
        raise FieldRefusal("path", f"{quoted(text, 300)}: {cause}") from None
    path = Path(text).resolve()
    _refuse_overlap(path)
    if len(str(path)) > 300 or not str(path).isprintable():
        raise FieldRefusal("path", "this leads to a path that is too long, or is not text")
    if not os.access(path, os.W_OK):
        raise FieldRefusal("path", "the service must be able to write there, to file what arrives")
    return path


@transaction.atomic
def save_mailbox(mailbox: Mailbox, actor: Actor) -> None:
    """Check and store a mailbox. An empty password keeps the stored one for the same server."""
    acquire_lock(Lock.SOURCES)
    stored = Mailbox.objects.filter(pk=mailbox.pk).first()
    mailbox.host = mailbox.host.lower()
    _check_account(mailbox)
    if not mailbox.password:
        if stored is None or _differ(mailbox, stored, "host", "port", "security", "username"):
            raise FieldRefusal("password", "give the password for this server and user")
        mailbox.password = stored.password
    mailbox.senders = _checked_senders(mailbox.senders)
    if stored and _differ(mailbox, stored, "host", "port", "username", "folder"):
        Mailbox.objects.filter(pk=stored.pk).update(uid_validity=0, last_uid=0)
        # No folder has this UIDVALIDITY, so a retry finds that the message is gone.
        stored.arrivals.update(place="-1/0")
    _save(mailbox, stored, actor)


def _refuse_overlap(path: Path) -> None:
    """Refuse a path that overlaps another watched folder, an archive or the data folder.

    Files are moved out of a watched folder, so it must hold nothing that is to be kept. The data
    folder's `INCOMING` is allowed.
    """
    protected = [(folder.path, "watched folder") for folder in Folder.objects.only("path")]
    protected += [(archive.path, "waveform archive") for archive in Archive.objects.only("path")]
    home = Path(settings.HOME).resolve()
    if not path.is_relative_to(home / INCOMING):
        protected.append((str(home), "data folder"))
    for other, noun in protected:
        if path.is_relative_to(other) or Path(other).is_relative_to(path):
            raise FieldRefusal("path", f"this overlaps the {noun} {other}")


def _check_account(mailbox: Mailbox) -> None:
    if not re.fullmatch(
        r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*|[0-9a-f]*:[0-9a-f]*:[0-9a-f:]*", mailbox.host
    ):
        raise FieldRefusal("host", "give the server's name alone, such as imap.example.org")
    if mailbox.security == Mailbox.Security.NONE and not _on_this_host(mailbox.host):
        raise FieldRefusal("security", "only a server on this host may be used without TLS")
    for name in ("username", "password", "folder"):
        if not getattr(mailbox, name).isprintable():
            raise FieldRefusal(name, "this must be one line of text")


def _differ(mailbox: Mailbox, stored: Mailbox, *names: str) -> bool:
    return any(getattr(mailbox, name) != getattr(stored, name) for name in names)


def _on_this_host(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _checked_senders(text: str) -> str:
    directory, listed = Directory(), senders.parse(text)
    if not listed:
        raise FieldRefusal("senders", "list at least one address")
    return senders.write(
        {
            address: tuple(directory.station(code, "senders").code for code in codes)
            for address, codes in listed.items()
        }
    )


def _save(source: Folder | Mailbox, stored: Folder | Mailbox | None, actor: Actor) -> None:
    # This only checks the time zone: an unknown one is refused.
    Options.pick({"timezone": source.timezone})
    if stored:
        source.refresh_from_db(fields=source.FINDINGS)
    history.save(source, actor)
    queue_poll(source)


@transaction.atomic
def queue_poll(source: Folder | Mailbox) -> None:
    """Queue a poll of the source, unless it is paused or one is queued or running."""
    acquire_lock(Lock.SOURCES)
    if not source.active:
        return
    if isinstance(source, Folder):
        tasks.look_at_folder.enqueue_once(folder_id=source.pk)
    else:
        tasks.look_at_mailbox.enqueue_once(mailbox_id=source.pk)


def poll_now(source: Folder | Mailbox) -> None:
    if not source.active:
        raise Refusal(f"this {source.noun} is paused")
    queue_poll(source)


def queue_due_polls() -> None:
    for folder in Folder.objects.filter(active=True).defer("sightings"):
        queue_poll(folder)
    for mailbox in Mailbox.objects.filter(active=True):
        every = timedelta(minutes=mailbox.every_minutes)
        if mailbox.looked is None or mailbox.looked + every <= times.now():
            queue_poll(mailbox)


@transaction.atomic
def retry(arrivals: QuerySet[Arrival]) -> int:
    """Have the refused and ignored ones of these arrivals tried again, and return their number."""
    acquire_lock(Lock.ARRIVALS)
    unstored = arrivals.filter(state__in=[Arrival.State.REFUSED, Arrival.State.IGNORED])
    sources: list[Folder | Mailbox] = [
        *Folder.objects.filter(pk__in=unstored.values("folder")),
        *Mailbox.objects.filter(pk__in=unstored.values("mailbox")),
    ]
    count = unstored.update(state=Arrival.State.WAITING)
    for source in sources:
        queue_poll(source)
    return count


def all_sources() -> list[Folder | Mailbox]:
    return [*Folder.objects.all(), *Mailbox.objects.all()]


def arrival_counts(source: Folder | Mailbox) -> dict[str, int]:
    """Return the number of the source's arrivals in each state."""
    return dict(source.arrivals.order_by("state").values_list("state").annotate(Count("pk")))


def count_failing() -> int:
    return sum(m.objects.filter(active=True).exclude(error="").count() for m in (Folder, Mailbox))


def count_recent_refusals() -> int:
    return Arrival.objects.filter(
        state=Arrival.State.REFUSED, time__gt=times.now() - RECENT_REFUSALS
    ).count()

"""One look at a watched folder: take in the files that are complete, and file them."""

import stat
from datetime import UTC, datetime
from itertools import count, islice

from django.conf import settings
from django.db import transaction

from arraycenter import database, times
from arraycenter.accounts.roles import Actor, Role
from arraycenter.locks import Lock, acquire_lock
from remote import received_files
from remote.folders import directory as shelves
from remote.folders.directory import FolderEntry, PathParts, WatchedDirectory
from remote.models import Arrival, Folder
from remote.received_files import ArrivalResult
from stations.models import Station

# Both bound one look; the rest wait for the next.
MAX_WATCHED = 10_000
MAX_IMPORTED = 500


def poll(folder_id: int) -> None:
    """An outage of the database is raised, and leaves every file to be taken later."""
    stored = Folder.objects.filter(pk=folder_id, active=True)
    if (folder := stored.first()) is None:
        return
    shelf, now = WatchedDirectory(folder.path), times.now()
    try:
        _recall(folder, shelf)
        entries = list(islice(shelf.entries(), MAX_WATCHED))
    except OSError as error:
        words = f"The folder can't be read: {_described(error)}. Is it mounted?"
        stored.update(looked=now, error=words)
        return
    # rsync gives a file its old time, so only watching it tells that it has stopped growing.
    sightings = {e.stamp: folder.sightings.get(e.stamp, now.timestamp()) for e in entries}
    stored.update(sightings=sightings)
    complete = [
        entry
        for entry in entries
        if entry.ticket or now.timestamp() - sightings[entry.stamp] >= folder.settle_s
    ]
    for entry in complete[:MAX_IMPORTED]:
        try:
            if _take(folder, shelf, entry, now.timestamp() - sightings[entry.stamp]):
                sightings.pop(entry.stamp, None)
        except OSError as error:
            if database.outage(error):
                raise
            shelf.troubles.append(f"{'/'.join(entry.parts)}: {_described(error)}")
    troubles = received_files.printable("; ".join(shelf.troubles[:5]), 1000)
    stored.update(looked=now, sightings=sightings, error=troubles and f"Left waiting: {troubles}.")


def _described(error: OSError) -> str:
    if isinstance(error, NotADirectoryError):
        return received_files.printable(f"{error.filename} is a link or a file, not a folder", 400)
    if isinstance(error, PermissionError):
        return "permission denied, and the service must be able to write to every subfolder"
    return error.strerror or str(error)


def _recall(folder: Folder, shelf: WatchedDirectory) -> None:
    for arrival in folder.arrivals.filter(state=Arrival.State.WAITING):
        if not shelf.recall(tuple(arrival.place.split("/")), arrival.ticket):
            folder.arrivals.filter(pk=arrival.pk, state=Arrival.State.WAITING).update(
                state=Arrival.State.REFUSED, result=f"The file is no longer at {arrival.place}."
            )


def _take(folder: Folder, shelf: WatchedDirectory, found: FolderEntry, unchanged_s: float) -> bool:
    """Whether the file is out of the way. Each step may be repeated, after a crash or by a rival.

    The intake stores nothing the second time, the first worker to record its verdict decides, and
    a file whose verdict is recorded is only moved.
    """
    entry = found if found.ticket else shelf.claim(found)
    if entry is None:
        return True
    arrival = Arrival.objects.filter(ticket=entry.ticket).first()
    if arrival is None and unchanged_s < folder.settle_s:
        return False
    if arrival is None or arrival.state == Arrival.State.WAITING:
        name = arrival.name if arrival else "/".join(entry.parts)
        try:
            verdict = _judge(folder, shelf, entry, name)
        except shelves.FileChanged:
            return False
        except FileNotFoundError:
            return True
        fresh = Arrival(folder=folder, ticket=entry.ticket, name=name, size=entry.status.st_size)
        arrival = _record(fresh, verdict, shelf)
    reason = arrival.result if arrival.unstored else ""
    try:
        shelf.file(entry, tuple(arrival.place.split("/")), reason)
    except FileExistsError:
        with transaction.atomic():
            acquire_lock(Lock.ARRIVALS)
            if not shelf.holds(entry.location):
                return True
            arrival.place = _free_place(arrival, arrival.state, shelf)
            arrival.save(update_fields=["place"])
        shelf.file(entry, tuple(arrival.place.split("/")), reason)
    return True


def _judge(folder: Folder, shelf: WatchedDirectory, entry: FolderEntry, name: str) -> ArrivalResult:
    if stat.S_ISLNK(entry.status.st_mode):
        return received_files.refusal("this is a link, and links are not followed")
    if not stat.S_ISREG(entry.status.st_mode):
        return received_files.refusal("this is not a plain file")
    if entry.status.st_size > settings.MAX_FILE_BYTES:
        return received_files.too_large()
    try:
        content = shelf.read(entry, settings.MAX_FILE_BYTES + 1)
    except PermissionError:
        return received_files.refusal("the worker may not read this file: check its owner and mode")
    written = min(max(entry.status.st_mtime, 0), times.now().timestamp())
    station = _station(tuple(name.split("/")[:-1])) or folder.station
    options = received_files.options_of(folder, station, datetime.fromtimestamp(written, UTC))
    actor = Actor(f"folder {folder.path}"[:200], Role.OPERATOR)
    return received_files.import_file(name, content, actor, options, folder.kind)


def _station(subfolders: PathParts) -> str:
    """The innermost subfolder that is named as a station.

    One that only looks like a code of a known network counts too: the files of a new station are
    then refused, and not stored as those of the folder's own.
    """
    for name in reversed([received_files.printable(name, 40) for name in subfolders]):
        network, _, code = name.upper().partition(".")
        if code and "." not in code and Station.objects.filter(code__startswith=f"{network}.")[:1]:
            return name.upper()
        # In capitals, since a folder such as "log" or "2026" may be a station's code by chance.
        if name.isupper() and Station.objects.filter(code__endswith=f".{name}")[:1]:
            return name
    return ""


@transaction.atomic
def _record(arrival: Arrival, verdict: ArrivalResult, shelf: WatchedDirectory) -> Arrival:
    acquire_lock(Lock.ARRIVALS)
    if rival := received_files.settled(arrival.ticket):
        return rival
    arrival.place = _free_place(arrival, verdict.state, shelf)
    received_files.record(arrival, verdict)
    return arrival


def _free_place(arrival: Arrival, state: str, shelf: WatchedDirectory) -> str:
    """A name that no file has, and that no other worker has been given."""
    day = f"{shelves.REFUSED if state == Arrival.State.REFUSED else shelves.DONE}/{arrival.time:%F}"
    others = Arrival.objects.filter(folder=arrival.folder_id).exclude(ticket=arrival.ticket)
    # A station may send the same name every minute, so the search begins past its earlier ones.
    earlier = others.filter(
        name=received_files.printable(arrival.name, 1000), place__startswith=day
    )
    places = (f"{day}/{shelves.filing_name(arrival.name, n)}" for n in count(earlier.count() + 1))
    return next(
        place
        for place in places
        if not others.filter(place=place).exists()
        and not any(
            shelf.holds(tuple(p.split("/"))) for p in (place, place + shelves.REASON_SUFFIX)
        )
    )

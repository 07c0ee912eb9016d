"""Polling a watched folder: the complete files are imported, and moved to done or refused."""

import stat
from datetime import UTC, datetime
from itertools import count, islice

from django.conf import settings
from django.db import transaction

from arraycenter import database, times
from arraycenter.accounts.roles import Actor, Role
from arraycenter.locks import Lock, acquire_lock
from remote import received_files
from remote.folders import directory as watched
from remote.folders.directory import FolderEntry, PathParts, WatchedDirectory
from remote.models import Arrival, Folder
from remote.received_files import ArrivalResult
from stations.models import Station

# One poll lists and imports at most so many files. The rest wait for the next.
MAX_WATCHED = 10_000
MAX_IMPORTED = 500


def poll(folder_id: int) -> None:
    """Import the folder's complete files, and note any that had to be left waiting.

    An outage of the database is raised, and leaves every file to be imported later.
    """
    stored = Folder.objects.filter(pk=folder_id, active=True)
    if (folder := stored.first()) is None:
        return
    directory, now = WatchedDirectory(folder.path), times.now()
    try:
        _reclaim_retries(folder, directory)
        entries = list(islice(directory.entries(), MAX_WATCHED))
    except OSError as error:
        message = f"The folder can't be read: {_describe_error(error)}. Is it mounted?"
        stored.update(looked=now, error=message)
        return
    # rsync gives a file its old time, so only watching it tells that it has stopped growing.
    sightings = {
        listed.stamp: folder.sightings.get(listed.stamp, now.timestamp()) for listed in entries
    }
    stored.update(sightings=sightings)
    complete = [
        entry
        for entry in entries
        if entry.ticket or now.timestamp() - sightings[entry.stamp] >= folder.settle_s
    ]
    for entry in complete[:MAX_IMPORTED]:
        try:
            if _import_and_file(folder, directory, entry, now.timestamp() - sightings[entry.stamp]):
                sightings.pop(entry.stamp, None)
        except OSError as error:
            if database.outage(error):
                raise
            directory.troubles.append(f"{'/'.join(entry.parts)}: {_describe_error(error)}")
    stored.update(looked=now, sightings=sightings, error=_left_waiting(directory.troubles))


def _left_waiting(troubles: list[str]) -> str:
    """Return the folder's error, which is empty if nothing was left waiting."""
    if not troubles:
        return ""
    return f"Left waiting: {received_files.printable('; '.join(troubles[:5]), 1000)}."


def _describe_error(error: OSError) -> str:
    if isinstance(error, NotADirectoryError):
        return received_files.printable(f"{error.filename} is a link or a file, not a folder", 400)
    if isinstance(error, PermissionError):
        return "permission denied, and the service must be able to write to every subfolder"
    return error.strerror or str(error)


def _reclaim_retries(folder: Folder, directory: WatchedDirectory) -> None:
    for arrival in folder.arrivals.filter(state=Arrival.State.WAITING):
        if not directory.recall(tuple(arrival.place.split("/")), arrival.ticket):
            folder.arrivals.filter(pk=arrival.pk, state=Arrival.State.WAITING).update(
                state=Arrival.State.REFUSED, result=f"The file is no longer at {arrival.place}."
            )


def _import_and_file(
    folder: Folder, directory: WatchedDirectory, listed: FolderEntry, unchanged_s: float
) -> bool:
    """Import a file and move it, and return whether it is out of the way.

    Each step may be repeated, after a crash or by another worker. The intake stores nothing the
    second time, the first worker to record its result decides, and a file whose result is
    recorded is only moved.
    """
    entry = listed if listed.ticket else directory.claim(listed)
    if entry is None:
        return True
    arrival = Arrival.objects.filter(ticket=entry.ticket).first()
    if arrival is None and unchanged_s < folder.settle_s:
        return False
    if arrival is None or arrival.state == Arrival.State.WAITING:
        name = arrival.name if arrival else "/".join(entry.parts)
        try:
            result = _import_entry(folder, directory, entry, name)
        except watched.FileChanged:
            return False
        except FileNotFoundError:
            return True
        new_arrival = Arrival(
            folder=folder, ticket=entry.ticket, name=name, size=entry.status.st_size
        )
        arrival = _record(new_arrival, result, directory)
    _move_to_place(arrival, entry, directory)
    return True


def _move_to_place(arrival: Arrival, entry: FolderEntry, directory: WatchedDirectory) -> None:
    """Move the file to its recorded place, or to a new one if another file has taken that."""
    reason = arrival.result if arrival.unstored else ""
    try:
        directory.file(entry, tuple(arrival.place.split("/")), reason)
    except FileExistsError:
        with transaction.atomic():
            acquire_lock(Lock.ARRIVALS)
            if not directory.holds(entry.location):
                return
            arrival.place = _free_place(arrival, arrival.state, directory)
            arrival.save(update_fields=["place"])
        directory.file(entry, tuple(arrival.place.split("/")), reason)


def _import_entry(
    folder: Folder, directory: WatchedDirectory, entry: FolderEntry, name: str
) -> ArrivalResult:
    if stat.S_ISLNK(entry.status.st_mode):
        return received_files.refusal("this is a link, and links are not followed")
    if not stat.S_ISREG(entry.status.st_mode):
        return received_files.refusal("this is not a plain file")
    if entry.status.st_size > settings.MAX_FILE_BYTES:
        return received_files.too_large()
    try:
        content = directory.read(entry, settings.MAX_FILE_BYTES + 1)
    except PermissionError:
        return received_files.refusal("the worker may not read this file: check its owner and mode")
    written = min(max(entry.status.st_mtime, 0), times.now().timestamp())
    station = _station(tuple(name.split("/")[:-1])) or folder.station
    options = received_files.options_of(folder, station, datetime.fromtimestamp(written, UTC))
    actor = Actor(f"folder {folder.path}"[:200], Role.OPERATOR)
    return received_files.import_file(name, content, actor, options, folder.kind)


def _station(subfolders: PathParts) -> str:
    """Return the name of the innermost subfolder that is named as a station, or "".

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
def _record(arrival: Arrival, result: ArrivalResult, directory: WatchedDirectory) -> Arrival:
    """Record a file's result and place, unless another worker has. Return the stored arrival."""
    acquire_lock(Lock.ARRIVALS)
    if settled_by_other := received_files.settled(arrival.ticket):
        return settled_by_other
    arrival.place = _free_place(arrival, result.state, directory)
    received_files.record(arrival, result)
    return arrival


def _free_place(arrival: Arrival, state: str, directory: WatchedDirectory) -> str:
    """Return a path that no file has, and that no other worker has been given."""
    day = f"{watched.REFUSED if state == Arrival.State.REFUSED else watched.DONE}/{arrival.time:%F}"
    others = Arrival.objects.filter(folder=arrival.folder_id).exclude(ticket=arrival.ticket)
    # A station may send the same name every minute, so the search begins past its earlier ones.
    earlier = others.filter(
        name=received_files.printable(arrival.name, 1000), place__startswith=day
    )
    places = (f"{day}/{watched.filing_name(arrival.name, n)}" for n in count(earlier.count() + 1))
    return next(
        place
        for place in places
        if not others.filter(place=place).exists()
        and not any(
            directory.holds(tuple(p.split("/"))) for p in (place, place + watched.REASON_SUFFIX)
        )
    )

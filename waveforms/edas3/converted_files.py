"""What a conversion leaves: its files, in a folder or a ZIP, and its calibrations in the log."""

import io
import zipfile
from pathlib import Path

from django.db import transaction

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.home import write_whole
from arraycenter.locks import Lock, acquire_lock
from monitoring.interruptions import log
from monitoring.models import Cause, Interruption, Origin
from stations.models import Station
from waveforms.edas3.conversion import Conversion


def write(conversion: Conversion, folder: Path, *, overwrite: bool = False) -> set[str]:
    """Write the files, and return the names of those that were there already and the same."""
    if folder.exists() and not folder.is_dir():
        raise Refusal(f"{folder} is not a folder. Nothing was written.")
    same = _already_written(conversion, folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    for file in conversion.files:
        if file.name not in same:
            write_whole(folder / file.name, file.content, 0o666)
    return same


def _already_written(conversion: Conversion, folder: Path, overwrite: bool) -> set[str]:
    """Return the files that the folder has as they would be written, and refuse any in the way."""
    same = set()
    for file in conversion.files:
        path = folder / file.name
        if path.is_file() and path.read_bytes() == file.content:
            same.add(file.name)
        elif path.is_dir() or (path.exists() and not overwrite):
            raise Refusal(
                f"{path} exists, with other contents. Nothing was written. "
                "Choose another folder, or add --overwrite."
            )
    return same


def as_zip(conversion: Conversion) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file in conversion.files:
            archive.writestr(file.name, file.content)
        account = [conversion.summary, *conversion.warnings, *map(str, conversion.skipped), ""]
        archive.writestr("report.txt", "\n".join(account))
    return packed.getvalue()


@transaction.atomic
def log_calibrations(conversion: Conversion, actor: Actor) -> None:
    """Log a conversion's calibrations as interruptions of its station.

    The parts of one calibration become one entry, in whatever order they are converted.
    """
    station = Station.objects.filter(code=conversion.station).first()
    if station is None:
        if conversion.calibrations:
            conversion.warnings.append(
                f"{conversion.station} is not in the inventory, so its calibrations are not "
                "logged: add it, and convert again"
            )
        return
    acquire_lock(Lock.INTERRUPTIONS)
    logged = station.interruptions.filter(cause=Cause.CALIBRATION, system="", channel=None)
    for kind, start, end in conversion.calibrations:
        if logged.filter(start__lte=start, end__gte=end).exists():
            continue
        note = f"EDAS-3 {kind} calibration"
        parts = list(logged.filter(note=note, start__lte=end, end__gte=start).order_by("start"))
        new = Interruption(station=station, start=start, note=note, origin=Origin.RECORDING)
        entry = parts[0] if parts else new
        # An entry that someone wrote for the same moment stands.
        if logged.filter(start=min(start, entry.start)).exclude(pk=entry.pk).exists():
            continue
        entry.cause, entry.start = Cause.CALIBRATION, min(start, entry.start)
        entry.end = max([end, *(part.end for part in parts if part.end)])
        for part in parts[1:]:
            log.remove(part.pk, actor)
        log.save(entry, actor)

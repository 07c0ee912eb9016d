"""Clock corrections that a page or the API asks for. They run on the long queue.

The data is uploaded or lies in an archive, and the copies go into the data folder, so no one
chooses a path on the server.
"""

import os
import shutil
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.db import transaction
from django.http import FileResponse, Http404

from arraycenter import history, runs
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake import staging
from arraycenter.models import Run
from seafloor import corrected_files, deployments, tasks
from seafloor.corrected_files import CorrectedFile, SourceFile
from seafloor.models import Correction
from waveforms.archive import paths
from waveforms.models import Archive


def start(given: Mapping[str, Any], actor: Actor) -> Run:
    """Queue a correction, and return its run.

    `given` has uploaded `files`, or an `archive` and any `folder`; and `station` and `force`.
    """
    files, archive = given.get("files") or [], given.get("archive")
    if bool(files) == bool(archive):
        raise FieldRefusal("files", "choose either files or an archive")
    station, folder = given.get("station") or "", given.get("folder") or ""
    deployments.retimer(station)
    names = _upload_names(files)
    source = str(_inside(archive, folder)) if archive else ", ".join(names)
    return tasks.correct_clock.start(
        "Correcting the clock",
        actor,
        source=paths.shown(paths.stored(source))[:300],
        uploads=[[name, staging.put(f.read())] for name, f in zip(names, files, strict=True)],
        archive_id=archive.pk if archive else None,
        folder=folder,
        station=station,
        force=bool(given.get("force")),
    )


def _upload_names(files: list[Any]) -> list[str]:
    """Return a safe name for each upload. Refuses one that is too large, and two of one name."""
    for file in files:
        if file.size > settings.MAX_FILE_BYTES:
            limit_mb = settings.MAX_FILE_BYTES >> 20
            raise FieldRefusal(
                "files", f"{quoted(file.name)} is over {limit_mb} MB: use an archive"
            )
    names = [_plain_name(file.name) for file in files]
    if len(set(names)) < len(names):
        raise FieldRefusal("files", "two of the files have the same name")
    return names


def _plain_name(name: str) -> str:
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "._-+") else "_" for c in name)
    return plain[-200:].lstrip(".") or "data"


def _inside(archive: Archive, folder: str) -> Path:
    """Return the resolved path of a folder in an archive, or refuse one that leads out of it."""
    root = Path(archive.path).resolve()
    resolved = os.path.realpath(root / folder) if folder.isprintable() else ""
    if not (Path(resolved).is_relative_to(root) and os.access(resolved, os.R_OK)):
        raise FieldRefusal("folder", f"{quoted(folder or '.')} is not in this archive")
    return Path(resolved)


def run_correction(
    progress: runs.Progress,
    source: str,
    uploads: list[list[str]],
    archive_id: int | None,
    folder: str,
    station: str,
    force: bool,
) -> str:
    """Correct the uploads or the archive's folder, and return the address of the result."""
    retimer = deployments.retimer(station, force=force)
    archive = Archive.objects.filter(pk=archive_id).first() if archive_id else None
    if not (uploads or archive):
        raise Refusal("the archive has been removed")
    correction, _ = Correction.objects.get_or_create(
        run=progress.run, defaults={"actor": progress.actor.name[:200], "source": source}
    )
    with TemporaryDirectory(dir=settings.HOME) as scratch:
        sources = [SourceFile(Path(scratch, name), Path(name)) for name, _ in uploads]
        for original, (_, ticket) in zip(sources, uploads, strict=True):
            original.path.write_bytes(staging.get(ticket))
        if archive:
            sources = corrected_files.find([_inside(archive, folder)], correction.folder)
        outcomes = []
        for done, original in enumerate(sources):
            progress(done / len(sources), f"File {done + 1:,} of {len(sources):,}")
            outcomes.append(_stored(corrected_files.correct(original, correction.folder, retimer)))
    Correction.objects.filter(pk=correction.pk).update(files=outcomes)
    return correction.get_absolute_url()


def _stored(outcome: CorrectedFile) -> dict[str, Any]:
    # The folder is this run's own, so a copy that is there already is from its first attempt.
    state = corrected_files.WRITTEN if outcome.state == corrected_files.UNCHANGED else outcome.state
    return asdict(replace(outcome, file=paths.stored(outcome.file), state=state))


def download(correction: Correction, number: int) -> FileResponse:
    """Return a corrected copy as an attachment. Files are numbered from 1."""
    if not 1 <= number <= len(correction.files):
        raise Http404
    name = correction.files[number - 1]["file"]
    if not (path := correction.folder / paths.actual(name)).is_file():
        raise Http404
    return FileResponse(
        path.open("rb"),
        as_attachment=True,
        filename=Path(paths.shown(name)).name,
        content_type="application/vnd.fdsn.mseed",
    )


@transaction.atomic
def remove(correction: Correction, actor: Actor) -> None:
    """Delete a finished correction with its copies. The originals are elsewhere, and stay."""
    if correction.run and not correction.run.finished:
        raise Refusal("this correction is still running")
    folder, correction.files = correction.folder, []
    history.delete(correction, actor)
    transaction.on_commit(lambda: shutil.rmtree(folder, ignore_errors=True))

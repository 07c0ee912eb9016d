"""Writing a backup, while the service goes on."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps.registry import Apps
from django.conf import settings
from django.db import connection, transaction
from django.db.models import Model, TextField
from django.db.models.functions import Cast

from arraycenter import __version__, database, times
from arraycenter.errors import Refusal
from arraycenter.home import replacing
from system.backup import layout, sequences
from system.backup.layout import Manifest, TableEntry

# The records that point to a file: the field that names it, and its folder.
_POINTERS = {
    "arraycenter.Import": ("digest", "received"),
    "maintenance.Attachment": ("sha256", "attachments"),
}


def save(path: Path, say: Callable[[str], object] = lambda _: None) -> Manifest:
    """Write a backup to `path`, and return its manifest.

    `say` is told of an unused database, and of files that the data folder has lost.
    """
    earlier = _earlier_backup(path)
    manifest = Manifest(__version__, "", [])
    with (
        replacing(path) as partial,
        ZipFile(partial, "w", ZIP_DEFLATED, compresslevel=3) as archive,
    ):
        # A file is written before its record and removed after it. So those of the snapshot are
        # there just before it or just after, and the first pass leaves little for the second.
        _add_files(archive, manifest)
        with _snapshot():
            loader = database.migrator().loader
            manifest.created = times.iso(times.now())
            manifest.migrations = sorted(loader.applied_migrations)
            if not manifest.migrations:
                raise Refusal("The database is empty. Check DATABASE_URL.")
            _add_files(archive, manifest)
            registry = layout.registry_at(loader, manifest.migrations)
            for name, model in layout.models_in(registry).items():
                manifest.tables[name] = _add_table(archive, model)
            if lost := sorted(set(_wanted_files(registry)) - set(manifest.files)):
                say(f"Missing from the data folder: {len(lost):,} of its files, such as {lost[0]}.")
        if not manifest.holds_data:
            # As when a scheduled backup runs without the service's settings.
            warning = "The database holds no data. Check ARRAYCENTER_HOME and DATABASE_URL."
            if earlier and earlier.holds_data:
                raise Refusal(f"{warning} {path} does, and was not replaced.")
            say(warning)
        archive.writestr(layout.MANIFEST, manifest.as_json())
    return manifest


def _earlier_backup(path: Path) -> Manifest | None:
    """Return the manifest of the backup at `path`, if any. Any other file there is refused."""
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}.")
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return None
    if path.is_file():
        with path.open("rb") as file, suppress(Exception):
            return Manifest.parse(ZipFile(file).read(layout.MANIFEST))
    raise Refusal(f"{path} exists and is not a backup. Name another file.")


@contextmanager
def _snapshot() -> Iterator[None]:
    """Give the block one unchanging view of the whole database, without holding up any writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(durable=True), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
        return
    # On SQLite, `atomic` would take the write lock, and so block every writer.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.connection.rollback()


def _add_files(archive: ZipFile, manifest: Manifest) -> None:
    home = Path(settings.HOME)
    folder_paths = (
        path for folder in layout.FOLDERS for path in sorted((home / folder).rglob("*"))
    )
    for path in (home / layout.SECRET_KEY, *folder_paths):
        name = path.relative_to(home).as_posix()
        if name in manifest.files or not layout.is_kept(name) or not path.is_file():
            continue
        with (
            suppress(FileNotFoundError),
            path.open("rb") as source,
            archive.open(layout.file_member(name), "w", force_zip64=True) as member,
        ):
            shutil.copyfileobj(source, member)
            manifest.files[name] = source.tell()


def _add_table(archive: ZipFile, model: type[Model]) -> TableEntry:
    fields = layout.fields_of(model)
    kinds = {field.attname: layout.kind_of(field) for field in fields.values()}
    values = [Cast(n, TextField()) if kind == "JSONField" else n for n, kind in kinds.items()]
    # Tables with a composite key are the large ones, and not worth sorting.
    order = ["pk"] if model._meta.pk.column else []
    rows = model._base_manager.order_by(*order).values_list(*values)
    size = batch_size(model)
    encode = json.JSONEncoder(separators=(",", ":"), default=layout.encode).encode
    table = TableEntry(list(fields), 0, sequences.last_id(model))
    with archive.open(layout.table_member(model._meta.db_table), "w", force_zip64=True) as member:
        for chunk in database.chunks(rows.iterator(size), size):
            member.write("".join([f"{encode(row)}\n" for row in chunk]).encode())
            table.rows += len(chunk)
    return table


def batch_size(model: type[Model]) -> int:
    """Return how many of a model's rows to hold in memory at once."""
    kinds = set(map(layout.kind_of, layout.fields_of(model).values()))
    if "BinaryField" in kinds:
        return 10
    if "JSONField" in kinds:
        return 200
    return 5000


def _wanted_files(registry: Apps) -> Iterator[str]:
    for label, (field, folder) in _POINTERS.items():
        names = registry.get_model(label)._base_manager.values_list(field, flat=True)
        yield from (f"{folder}/{name}" for name in names)

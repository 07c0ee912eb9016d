"""Restoring a backup, whole or not at all.

One transaction drops the tables, builds them as they were when the backup was made, fills them,
and migrates them to this version.
"""

import json
import os
import shutil
import socket
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.apps import apps
from django.conf import settings
from django.db import DatabaseError, DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from filelock import FileLock

from arraycenter import __version__, database, new_database, times
from arraycenter.errors import Refusal
from arraycenter.home import replacing
from system import processes
from system.backup import layout, sequences
from system.backup.create import batch_size
from system.backup.layout import Manifest, TableEntry
from system.models import Process

_DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, AttributeError)


def verify(path: Path) -> Manifest:
    """Return a backup's manifest, or refuse one that is damaged or from a newer version."""
    with _opened(path) as (_, manifest):
        return manifest


def restore(path: Path, *, replace: bool = False) -> Manifest:
    """Restore a backup, and return its manifest. `replace` discards what the database holds."""
    with _opened(path) as (archive, manifest), FileLock(settings.HOME / "setup.lock"):
        _check_target(replace)
        # SQLite alters tables only with key checks off, and can't switch them in a transaction.
        with (
            connection.constraint_checks_disabled(),
            ExitStack() as files,
            transaction.atomic(durable=True),
        ):
            _drop_tables()
            _fill_tables(archive, manifest)
            # A data migration may read the files that its rows point to.
            _unpack(archive, manifest, files)
            executor = _migrator()
            executor.migrate(executor.loader.graph.leaf_nodes())
    return manifest


def _migrator() -> MigrationExecutor:
    """Return an executor whose migrations can share one transaction."""

    def settle(action: str, *_: object) -> None:
        # PostgreSQL alters no table whose changed rows still wait for their keys to be checked.
        # Checking them also defers the keys again, which adding a foreign key makes immediate.
        if action == "apply_success" and connection.vendor == "postgresql":
            connection.check_constraints()

    return MigrationExecutor(connection, settle)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Yield a backup and its manifest, once every byte has matched its checksum."""
    with path.open("rb") as file:
        try:
            archive = ZipFile(file)
            manifest = Manifest.parse(archive.read(layout.MANIFEST))
            for name, table in manifest.tables.items():
                lines = sum(b.count(b"\n") for b in _blocks(archive, layout.table_member(name)))
                if lines != table.rows:
                    raise ValueError(f"{name} has {lines:,} of {table.rows:,} rows")
            for name, size in manifest.files.items():
                if sum(map(len, _blocks(archive, layout.file_member(name)))) != size:
                    raise ValueError(f"{name} is not whole")
        except Refusal:
            raise
        except (*_DAMAGE, OSError, RuntimeError) as error:
            raise Refusal(f"{path} is damaged, or is not a backup: {error}") from error
        if database.unknown_migrations(MigrationLoader(None), manifest.migrations):
            raise Refusal(
                f"{path} was made by a newer ArrayCenter ({manifest.version}) than this one "
                f"({__version__}). Upgrade first."
            )
        yield archive, manifest


def _blocks(archive: ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while block := member.read(2**20):
            yield block


def _check_target(replace: bool) -> None:
    if replace and connection.vendor == "sqlite":
        _set_aside_if_damaged()
    tables = _our_tables()
    data_tables = (name for name in tables if not name.startswith(layout.SELF_FILLING_TABLES))
    if not replace and any(map(_has_rows, data_tables)):
        raise Refusal("The database holds data. Use an empty one, or add --replace to discard it.")
    if Process._meta.db_table in tables:
        for host, pid in processes.running().values_list("host", "pid"):
            if host != socket.gethostname() or _process_exists(pid):
                raise Refusal(
                    f"ArrayCenter is running (process {pid} on {host}). Stop it first. "
                    "If it was killed, wait a minute."
                )


def _process_exists(pid: int) -> bool:
    try:
        if os.name == "posix":
            os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _set_aside_if_damaged() -> None:
    try:
        with connection.cursor() as cursor:
            if cursor.execute("PRAGMA quick_check(1)").fetchone() == ("ok",):
                return
    except DatabaseError as error:
        code = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF
        if code not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise
    connection.close()
    name = connection.settings_dict["NAME"]
    aside = f"{name}.damaged-{times.now():%Y%m%dT%H%M%S}"
    for suffix in ("", "-wal", "-shm"):
        if (path := Path(f"{name}{suffix}")).exists():
            path.rename(aside + suffix)


def _our_tables() -> list[str]:
    """Return ArrayCenter's tables, including those of packages that only another version has."""
    labels = {"django", *(app.label for app in apps.get_app_configs())}
    labels |= {label for label, _ in MigrationExecutor(connection).recorder.applied_migrations()}
    prefixes = tuple(f"{label}_" for label in labels)
    return [name for name in connection.introspection.table_names() if name.startswith(prefixes)]


def _has_rows(table: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")  # noqa: S608
        return cursor.fetchone() is not None


def _drop_tables() -> None:
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        for name in _our_tables():
            cursor.execute(f"DROP TABLE {connection.ops.quote_name(name)}{cascade}")


def _fill_tables(archive: ZipFile, manifest: Manifest) -> None:
    executor = _migrator()
    graph = executor.loader.graph
    applied = {key for key in manifest.migrations if key in graph.nodes}
    if applied == set(graph.nodes) and new_database.may_skip_migrations(executor):
        new_database.create_tables(executor)
        executor = _migrator()
    # Asked for an earlier migration after a later one, Django would go back to it.
    targets = [key for key in sorted(applied) if not _has_successor(graph.node_map[key], applied)]
    models = layout.models_in(executor.migrate(targets).apps)
    _check_columns(models, manifest)
    name = ""
    try:
        for name, model in models.items():
            _fill(archive, model, manifest.tables[name])
        name = "links between records"
        connection.check_constraints()
    except (DataError, IntegrityError, OverflowError, *_DAMAGE) as error:
        cause = " ".join(str(error).split())[:400]
        raise Refusal(f"Nothing was restored, because of the backup's {name}: {cause}") from error


def _check_columns(models: dict[str, type[Model]], manifest: Manifest) -> None:
    expected = {name: set(layout.fields_of(model)) for name, model in models.items()}
    in_backup = {name: set(table.columns) for name, table in manifest.tables.items()}
    if mismatched := sorted(
        name for name in expected | in_backup if expected.get(name) != in_backup.get(name)
    ):
        raise Refusal(
            f"The backup's table {mismatched[0]} does not fit the migrations that it names."
        )


def _has_successor(node: Any, wanted: set[tuple[str, str]]) -> bool:
    return any(child.key in wanted for child in node.children)


def _fill(archive: ZipFile, model: type[Model], table: TableEntry) -> None:
    name, fields = model._meta.db_table, layout.fields_of(model)
    encoded_columns = [
        (index, layout.DECODERS[kind], fields[column].get_db_prep_value)
        for index, column in enumerate(table.columns)
        if (kind := layout.kind_of(fields[column])) in layout.DECODERS
    ]
    database_connection = transaction.get_connection()
    with connection.cursor() as cursor:
        # A migration may have put rows there, which the backup has too.
        cursor.execute(f"DELETE FROM {connection.ops.quote_name(name)}")  # noqa: S608
    with archive.open(layout.table_member(name)) as member:
        for lines in database.chunks(member, batch_size(model)):
            rows = json.loads(b"[" + b",".join(lines) + b"]")
            for index, decode, prepare in encoded_columns:
                prepared_values = {None: None}
                for row in rows:
                    if (value := row[index]) not in prepared_values:
                        prepared_values[value] = _for_driver(
                            prepare, decode(value), database_connection
                        )
                    row[index] = prepared_values[value]
            database.insert(model, table.columns, rows)
    sequences.resume(model, table.last_id)


def _for_driver(prepare: Any, value: Any, database_connection: Any) -> Any:
    # Django wraps bytes in a way that PostgreSQL's COPY does not take.
    return value if isinstance(value, bytes) else prepare(value, database_connection, prepared=True)


def _unpack(archive: ZipFile, manifest: Manifest, files: ExitStack) -> None:
    """Write the backup's files into the data folder.

    A new file is put in place at once, and removed if the restore fails. An existing file is
    replaced only when `files` closes, which is after the commit.
    """
    for name in manifest.files:
        path = Path(settings.HOME) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as this_file, archive.open(layout.file_member(name)) as member:
            if is_new := not path.exists():
                files.enter_context(_removed_on_failure(path))
            partial = (this_file if is_new else files).enter_context(replacing(path))
            with partial.open("wb") as file:
                shutil.copyfileobj(member, file)


@contextmanager
def _removed_on_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        path.unlink(missing_ok=True)
        raise

"""What differs between SQLite and PostgreSQL."""

import errno
import json
import logging
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from django.conf import settings
from django.core.management import call_command, load_command_class
from django.core.management.sql import emit_post_migrate_signal
from django.db import Error, InterfaceError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from filelock import FileLock

from arraycenter import __version__, new_database
from arraycenter.errors import Refusal
from arraycenter.home import replacing

log = logging.getLogger(__name__)

Item = TypeVar("Item")

AWAY = "The database can't be reached."
BUSY = "The database is busy with other work."
FULL = "The disk is full, or can't be written to."
_SQLITE_OUTAGES = {
    sqlite3.SQLITE_BUSY: BUSY,
    sqlite3.SQLITE_LOCKED: BUSY,
    sqlite3.SQLITE_PROTOCOL: BUSY,
    sqlite3.SQLITE_FULL: FULL,
    sqlite3.SQLITE_IOERR: FULL,
    sqlite3.SQLITE_READONLY: FULL,
    sqlite3.SQLITE_CANTOPEN: AWAY,
}
# By the start of the SQLSTATE.
_POSTGRES_OUTAGES = {
    AWAY: ("08", "25006", "57P", "58"),
    FULL: ("53100",),
    BUSY: ("40", "53", "55P03", "57014"),
}

# The failures of one outage come at most this far apart.
_SAME_OUTAGE_S = 60

client_is_waiting: ContextVar[bool] = ContextVar("client_is_waiting", default=False)


@contextmanager
def answering_client() -> Iterator[None]:
    """In this block, a query fails as soon as PostgreSQL is found to hang."""
    token = client_is_waiting.set(True)
    try:
        yield
    finally:
        client_is_waiting.reset(token)


class OutageLog:
    """Logs the first failure of an outage, and none of those that keep following it."""

    def __init__(self, logger: logging.Logger) -> None:
        self._logger = logger
        self._quiet_until: dict[str, float] = {}

    def warn(self, consequence: str, outage: str) -> None:
        """Log what waits and why, unless this outage has been logged."""
        now = time.monotonic()
        is_new = now >= self._quiet_until.get(outage, 0)
        self._quiet_until[outage] = now + _SAME_OUTAGE_S
        if is_new:
            self._logger.warning("%s %s", consequence, outage)

    def note_answer(self) -> None:
        """Note that the database has answered, so that losing it again is a new outage."""
        # Reading works while it is busy or full, so an answer doesn't show that those are over.
        self._quiet_until.pop(AWAY, None)


def outage(error: BaseException | None) -> str:
    """Return AWAY, BUSY or FULL if passing trouble with storage caused the error, and else ""."""
    while error:
        cause = error.__cause__
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return FULL
        if description := _SQLITE_OUTAGES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF):
            return description
        if state := getattr(error, "sqlstate", None):
            return _postgres_outage(state)
        # An error of the connection itself has no SQLSTATE.
        if isinstance(error, OperationalError | InterfaceError) and not getattr(
            cause, "sqlstate", True
        ):
            return AWAY
        # Rolling back after an outage can fail in its turn, with an error that says nothing of it.
        error = cause or error.__context__
    return ""


def _postgres_outage(sqlstate: str) -> str:
    for description, prefixes in _POSTGRES_OUTAGES.items():
        if sqlstate.startswith(prefixes):
            return description
    return ""


def persist(write: Callable[[], object], seconds: float = 120) -> None:
    """Record something that has happened and can't be undone, waiting out a short outage."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            write()
            return
        except Error as error:
            if connection.in_atomic_block or not outage(error) or time.monotonic() > deadline:
                raise
        connection.close()
        time.sleep(0.2)


def unknown_migrations(
    loader: MigrationLoader, applied: Iterable[tuple[str, str]]
) -> list[tuple[str, str]]:
    known = {key for one in loader.disk_migrations.values() for key in one.replaces}
    return sorted(set(applied) - known - set(loader.disk_migrations))


def migrator() -> MigrationExecutor:
    """Return a migration executor, or refuse a database that a later version has changed."""
    executor = MigrationExecutor(connection)
    if unknown := unknown_migrations(executor.loader, executor.loader.applied_migrations):
        raise Refusal(
            f"The database was upgraded by a newer version of ArrayCenter than {__version__} "
            f"(it has the migration {'.'.join(unknown[0])}). "
            "Install that version, or restore a backup from before the upgrade."
        )
    return executor


def is_current() -> bool:
    executor = migrator()
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


@contextmanager
def upgrading() -> Iterator[bool]:
    """Hold the lock for upgrades, and yield whether any migration is due.

    If one is due on an existing SQLite database, a copy of it is kept first.
    """
    with FileLock(settings.HOME / "setup.lock"):
        executor = migrator()
        due = bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
        if due and connection.vendor == "sqlite" and (done := executor.loader.applied_migrations):
            # Named for where it starts, so that an upgrade which keeps failing fills no disk.
            _keep_copy(settings.HOME / "backups" / f"before-{__version__}-{len(done)}.sqlite3")
        yield due


def _keep_copy(path: Path) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as partial, closing(sqlite3.connect(partial)) as copy:
            connection.connection.backup(copy)
    except (OSError, sqlite3.Error) as error:
        raise Refusal(
            f"The database was not upgraded, since no copy could be kept in {path.parent}: {error}"
        ) from error
    log.warning("Upgrading the database. A copy of it as it was is in %s", path)


def upgrade() -> None:
    """Create the database or bring it up to date, unless it is."""
    with upgrading() as due:
        if not due:
            return
        executor = migrator()
        if new_database.may_skip_migrations(executor):
            new_database.create_tables(executor)
            emit_post_migrate_signal(0, False, connection.alias, plan=[])
        else:
            migrate = load_command_class("django.core", "migrate")
            call_command(migrate, verbosity=0, interactive=False, skip_checks=True)


def prepare() -> None:
    """Make the database usable. A shared PostgreSQL is only ever upgraded on request."""
    if connection.vendor == "sqlite":
        upgrade()
    elif not is_current():
        raise Refusal("The database is not set up for this version: run `arraycenter migrate`.")


def select(model: type[Model], columns: str, key: str, values: Iterable[int | str]) -> list[Any]:
    """Return the driver's own rows whose `key` is among `values`, faster than the ORM."""
    listed = json.dumps(list(values), ensure_ascii=False)
    if connection.vendor == "postgresql":
        among, listed = "= ANY(%s)", "{" + listed[1:-1] + "}"
    else:
        among = "IN (SELECT value FROM json_each(%s))"
    with connection.cursor() as cursor:
        statement = f"SELECT {columns} FROM {model._meta.db_table} WHERE {key} {among}"  # noqa: S608
        cursor.execute(statement, [listed])
        return list(cursor.fetchall())


@lru_cache(maxsize=4096)
def moment(text: str | None) -> datetime | None:
    """Parse a UTC time that was selected as text. Many rows share one, hence the cache."""
    return datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None


@lru_cache(maxsize=4096)
def sql_time(moment: datetime) -> str:
    """Return a time as text in UTC, which both databases take. Many rows share one."""
    return str(moment.astimezone(UTC).replace(tzinfo=None))


def insert(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Add rows of values that the driver takes as they are, many times faster than the ORM."""
    names = ", ".join(map(connection.ops.quote_name, columns))
    target = f"{model._meta.db_table} ({names})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", list(rows))  # noqa: S608


def update(model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Set these columns in many rows. Each gives its id, then numbers, printable text or None."""
    if not rows:
        return
    table, key = model._meta.db_table, model._meta.pk.column
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            sets = ", ".join(f"{name} = %s" for name in columns)
            statement = f"UPDATE {table} SET {sets} WHERE {key} = %s"  # noqa: S608
            cursor.executemany(statement, [(*row[1:], row[0]) for row in rows])
            return
        fields: list[Any] = [model._meta.get_field(name) for name in columns]
        types = ["bigint", *(field.db_type(connection).partition("(")[0] for field in fields)]
        arrays = ", ".join(f"%s::{name}[]" for name in types)
        sets = ", ".join(f"{name} = v.{name}" for name in columns)
        source = f"unnest({arrays}) AS v (id, {', '.join(columns)}) WHERE {table}.{key} = v.id"
        # A JSON list is, but for its brackets, an array literal; the driver is slower at it.
        lists = [json.dumps(column, ensure_ascii=False) for column in zip(*rows, strict=True)]
        statement = f"UPDATE {table} SET {sets} FROM {source}"  # noqa: S608
        cursor.execute(statement, ["{" + text[1:-1] + "}" for text in lists])


def chunks(items: Iterable[Item], size: int = 500) -> Iterator[list[Item]]:
    """Yield the items in lists that are short enough for an `IN (...)` on any database."""
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def distinct(model: type[Model], field: str) -> list[str]:
    """Return the values that a text field has, in order and without the empty one."""
    values = model._default_manager.order_by(field).values_list(field, flat=True).distinct()
    return [value for value in values if value]

"""A backup is a ZIP of a manifest, a JSON Lines file per table, and the data folder's files."""

import base64
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.apps.registry import Apps
from django.db.migrations.loader import MigrationLoader
from django.db.models import Field, Model

from arraycenter.errors import Refusal
from arraycenter.wording import counted

FORMAT = 1
MANIFEST = "manifest.json"
# What is kept of the data folder.
FOLDERS = ("attachments", "mail", "received", "staged")
SECRET_KEY = "secret-key"  # noqa: S105
# The rows of these packages describe a moment of one installation.
SKIPPED_PACKAGES = ("sessions", "system")
# A service that nobody has used yet writes to these by itself.
SELF_FILLING_TABLES = (
    "arraycenter_access",
    "arraycenter_invitation",
    "arraycenter_job",
    "auth_permission",
    "dashboard_snapshot",
    "django_",
    "monitoring_listening",
    "system_",
)

_MICROSECOND = timedelta(microseconds=1)
_NAME = r"[^./\\:\0][^/\\:\0]*"
_FILE = re.compile(rf"{SECRET_KEY}|(?:{'|'.join(FOLDERS)})(?:/{_NAME})+")

# By type of field, for those that JSON lacks. A JSON field is kept as its text.
DECODERS: dict[str, Callable[[Any], Any]] = {
    "BinaryField": base64.b64decode,
    "DateField": date.fromisoformat,
    "DateTimeField": datetime.fromisoformat,
    "DecimalField": Decimal,
    "DurationField": lambda count: count * _MICROSECOND,
    "TimeField": time.fromisoformat,
    "UUIDField": UUID,
}


@dataclass
class TableEntry:
    columns: list[str]
    rows: int
    # The highest id ever given out. History names deleted records by id, so none is used twice.
    last_id: int | None = None


@dataclass
class Manifest:
    version: str
    created: str
    migrations: list[tuple[str, str]]
    tables: dict[str, TableEntry] = field(default_factory=dict)
    # Their sizes, by path in the data folder.
    files: dict[str, int] = field(default_factory=dict)

    def __str__(self) -> str:
        rows = sum(table.rows for table in self.tables.values())
        return f"{rows:,} records and {counted(len(self.files), 'file')}"

    @property
    def holds_data(self) -> bool:
        return any(
            table.rows
            for name, table in self.tables.items()
            if not name.startswith(SELF_FILLING_TABLES)
        )

    def as_json(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1)

    @classmethod
    def parse(cls, text: bytes) -> "Manifest":
        document = json.loads(text)
        if document["format"] > FORMAT:
            raise Refusal("This backup is of a newer format. Upgrade ArrayCenter first.")
        if not all(map(is_kept, document["files"])):
            raise ValueError("it names a file that no backup holds")
        return cls(
            str(document["version"]),
            str(document["created"]),
            [(str(app), str(name)) for app, name in document["migrations"]],
            {name: TableEntry(**table) for name, table in document["tables"].items()},
            dict(document["files"]),
        )


def is_kept(path: str) -> bool:
    """Return whether a path within the data folder is one that backups hold."""
    return bool(_FILE.fullmatch(path))


def table_member(name: str) -> str:
    return f"tables/{name}.jsonl"


def file_member(path: str) -> str:
    return f"files/{path}"


def encode(value: object) -> object:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, timedelta):
        return value // _MICROSECOND
    if isinstance(value, Decimal | UUID):
        return str(value)
    raise TypeError(f"A backup has no form for {type(value).__name__}")


def registry_at(loader: MigrationLoader, migrations: list[tuple[str, str]]) -> Apps:
    """Return the models as they were after these migrations."""
    return loader.project_state([key for key in migrations if key in loader.graph.nodes]).apps


def models_in(registry: Apps) -> dict[str, type[Model]]:
    return {
        model._meta.db_table: model
        for model in registry.get_models(include_auto_created=True)
        if model._meta.managed
        and not model._meta.proxy
        and model._meta.app_label not in SKIPPED_PACKAGES
    }


def fields_of(model: type[Model]) -> dict[str, "Field[Any, Any]"]:
    stored = model._meta.local_concrete_fields
    return {
        str(model_field.column): model_field
        for model_field in stored
        if not getattr(model_field, "generated", False)
    }


def kind_of(one: Any) -> str:
    return kind_of(one.target_field) if one.is_relation else str(one.get_internal_type())

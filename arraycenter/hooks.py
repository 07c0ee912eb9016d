"""Where higher packages join the core. They do so in their receivers.py; see registry.py."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from arraycenter.registry import Hook, Registry, discover

if TYPE_CHECKING:
    from django.db.models import Model, QuerySet

    from arraycenter.accounts.roles import Actor
    from arraycenter.intake.kinds import Batch, Format, Kind
    from arraycenter.intake.undo.hooks import Undoing
    from arraycenter.models import Change, Import, Message


@dataclass
class RecordsChanged:
    """What an import, the undoing of one, or an edit by hand has changed.

    Receivers get it inside the transaction that made the change.
    """

    # The name of the kind of file that holds such records.
    kind: str
    actor: Actor
    # What the history says of the change. Records without a history, such as readings, are not in.
    entries: QuerySet[Change]
    # What receivers have to say of it. The outcome of the import or the undo shows these.
    warnings: list[str] = field(default_factory=list)
    # The import that is being stored or undone. An edit by hand has none.
    source: Import | None = None
    # The file's rows, while an import is being stored.
    batch: Batch | None = None

    @classmethod
    def copy_of(cls, other: RecordsChanged) -> Self:
        """Return the same change as an instance of this class."""
        return cls(
            other.kind, other.actor, other.entries, other.warnings, other.source, other.batch
        )

    def entries_about(self, model: type[Model]) -> QuerySet[Change]:
        return self.entries.filter(model=model._meta.label_lower)

    def warn(self, text: str) -> None:
        self.warnings.append(text)


Changed = TypeVar("Changed", bound=RecordsChanged)

KIND_HOOKS: dict[str, KindHooks[Any]] = {}


class KindHooks(Generic[Changed]):
    """What other packages can add to one kind of file. It stands in its owner's hooks.py."""

    def __init__(self, name: str, change_class: type[Changed]) -> None:
        self.name = name
        self.change_class = change_class
        # Sent after the kind's records have changed.
        self.changed: Hook[[Changed], None] = Hook(f"after-{name}")
        # Tried after the formats that the kind has itself.
        self.formats: Registry[Format] = Registry(f"formats-{name}")
        # For what an undo can't tell from the history.
        self.undoers: Registry[Undoing] = Registry(f"undo-{name}")
        KIND_HOOKS[name] = self

    def announce(self, change: RecordsChanged) -> None:
        """Tell the receivers of this kind, and then those of every kind."""
        self.changed.send(self.change_class.copy_of(change))
        any_records_changed.send(change)


def of_kind(name: str) -> KindHooks[Any]:
    """Return the hooks of a kind of file. They are empty if its package declares none."""
    discover()
    return KIND_HOOKS.get(name) or KindHooks(name, RecordsChanged)


# The kinds of file that can be ingested.
file_kinds: Registry[Kind] = Registry("kinds")

# Sent after the records of any kind have changed.
any_records_changed: Hook[[RecordsChanged], None] = Hook("after-ingest")

# These take part in the undoing of every kind, after its own undoers.
undoers_of_any_kind: Registry[Undoing] = Registry("undo-any")

# Each sends the outbox's messages of one transport; see outbox.py for the errors to raise.
transports: Hook[[Message], None] = Hook("transports")

# Each runs in a thread of `serve`, beside the workers, until the event is set.
services: Hook[[Event], None] = Hook("services")

# The same, but beside the web server, and so under `serve --web-only` too.
web_services: Hook[[Event], None] = Hook("web-services")

# Each records, until the event is set, that this process runs the parts that are named.
presence: Hook[[Sequence[str], Event], None] = Hook("presence")

# Sent after each run of a schedule, with its name and the error that it raised, if any.
schedule_ran: Hook[[str, Exception | None], None] = Hook("schedule-ran")

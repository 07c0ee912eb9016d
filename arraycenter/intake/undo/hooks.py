"""What a package declares where undoing a kind of file takes more than the history tells."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, ClassVar

from django.db.models import Model, Q

from arraycenter.intake.undo.progress import UndoProgress, UndoStep
from arraycenter.locks import Lock

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Batch


class Undoing:
    """The steps that a package adds to the undo of a kind of file.

    Override those that are needed. It is given to a `Kind`, or added to its `KindHooks.undoers`.

    A kind that writes through `upsert` or `history`, and derives nothing, needs none.
    """

    # The locks that it needs. The undo takes those of all its undoers before it begins.
    turns: ClassVar[tuple[Lock, ...]] = ()
    # Models whose entries in the history are not played back, as `follow` works them out again.
    derived: ClassVar[tuple[type[Model], ...]] = ()
    # Records that go with the one that their field points to, and so don't stand in its way.
    attached: ClassVar[Mapping[tuple[type[Model], str], Q]] = {}
    # Whether `revert` takes back records that the history knows nothing of.
    beyond_history: ClassVar[bool] = False

    def noting(self, batch: "Batch") -> AbstractContextManager[None]:
        """Return a context for the loading, which notes in `batch.trail` what `revert` needs."""
        return nullcontext()

    def revert(self, work: UndoProgress) -> None:
        """Take back what is not in the history. It may refuse."""

    def concerns(self, work: UndoProgress, step: UndoStep) -> bool:
        """Return False for a change that only happened to be made along with the import."""
        return True

    def before(self, work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
        """See one model's steps before they are taken, to `work.keep` those that must not be."""

    def verify(self, record: Any) -> None:
        """Refuse a record whose old values no longer fit. It is then kept as it was."""

    def after(self, work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
        """See the steps that were taken for one model, before those of what it points to."""

    def follow(self, work: UndoProgress) -> None:
        """Bring derived records in line. A preview leaves this out."""

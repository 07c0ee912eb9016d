"""What undoing a file of work orders, equipment or routines must respect."""

from django.db.models import Model, Q

from arraycenter import history
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress, UndoStep
from arraycenter.locks import Lock
from maintenance import orders
from maintenance.equipment import conflicts
from maintenance.models import Installation, Occurrence, Routine, WorkOrder

# The orders that a file's routines found there, and took for their own.
ADOPTED = "adopted orders"


class WorkOrderUndoing(Undoing):
    def verify(self, record: Model) -> None:
        if isinstance(record, WorkOrder):
            orders.verify(record)


class EquipmentUndoing(Undoing):
    def verify(self, record: Model) -> None:
        if isinstance(record, Installation):
            conflicts.verify_against_stored(record)


class RoutineUndoing(Undoing):
    """Undoes a file of routines, together with the orders that the file raised.

    A routine that has raised any other order is kept.
    """

    turns = (Lock.ROUTINE_IMPORTS, Lock.WORK_ORDERS)
    attached = {(Occurrence, "order"): Q()}

    def concerns(self, work: UndoProgress, step: UndoStep) -> bool:
        """Return whether to undo a step: for an order, only if the file changed its routine.

        Any import of routines raises what is due, also for the routines that it doesn't touch.
        """
        if not isinstance(step.record, WorkOrder):
            return True
        routines = Occurrence.objects.filter(order=step.record).values_list("routine", flat=True)
        return history.changes_to(Routine, routines).filter(source=work.source).exists()

    def before(self, work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
        if model is not Routine:
            return
        adopted = set(work.undo_record(ADOPTED) or ())
        for step in (step for step in steps if step.action == "remove"):
            occurrences = step.record.occurrences.all()
            if raised := next(
                (occurrence for occurrence in occurrences if occurrence.order_id not in adopted),
                None,
            ):
                work.keep(step, f"it has raised the order {raised.order}")

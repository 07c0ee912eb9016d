"""Work orders, equipment, and what is kept for visits to a station."""

from maintenance.models.equipment import Installation, StockState, Unit
from maintenance.models.orders import (
    FINISHED,
    Attachment,
    Comment,
    FailureType,
    Priority,
    Repair,
    State,
    WorkOrder,
)
from maintenance.models.visits import AccessNote, Interval, Occurrence, Routine

__all__ = [
    "FINISHED",
    "AccessNote",
    "Attachment",
    "Comment",
    "FailureType",
    "Installation",
    "Interval",
    "Occurrence",
    "Priority",
    "Repair",
    "Routine",
    "State",
    "StockState",
    "Unit",
    "WorkOrder",
]

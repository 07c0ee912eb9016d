"""The core's models."""

from arraycenter.models.accounts import Access, Invitation, Token, User
from arraycenter.models.background import FailingDestination, Job, Message, Run
from arraycenter.models.history import Change, ColumnMapping, Import, UndoRecord
from arraycenter.models.preferences import Preference

__all__ = [
    "Access",
    "Change",
    "ColumnMapping",
    "FailingDestination",
    "Import",
    "Invitation",
    "Job",
    "Message",
    "Preference",
    "Run",
    "Token",
    "UndoRecord",
    "User",
]

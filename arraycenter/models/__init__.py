from arraycenter.models.accounts import Access, Invitation, Token, User
from arraycenter.models.history import Change, ColumnMapping, Import, Trail
from arraycenter.models.preferences import Preference
from arraycenter.models.work import Job, Message, Run

__all__ = [
    "Access",
    "Change",
    "ColumnMapping",
    "Import",
    "Invitation",
    "Job",
    "Message",
    "Preference",
    "Run",
    "Token",
    "Trail",
    "User",
]

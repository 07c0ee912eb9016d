from arraycenter.models.accounts import Access, Invitation, Token, User
from arraycenter.models.history import Change, Import
from arraycenter.models.preferences import Preference
from arraycenter.models.work import Job, Message, Run

__all__ = [
    "Access",
    "Change",
    "Import",
    "Invitation",
    "Job",
    "Message",
    "Preference",
    "Run",
    "Token",
    "User",
]

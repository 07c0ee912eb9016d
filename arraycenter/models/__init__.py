from arraycenter.models.accounts import Invitation, Token, User
from arraycenter.models.history import Change, Import
from arraycenter.models.work import Job, Message

__all__ = ["Change", "Import", "Invitation", "Job", "Message", "Token", "User"]

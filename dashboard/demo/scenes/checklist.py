"""The demo is a network long in operation, so its checklist has been put away."""

from arraycenter.accounts.roles import SERVICE
from dashboard import checklist


def load() -> None:
    checklist.hide(SERVICE)

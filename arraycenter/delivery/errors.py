"""What a transport raises to say who is to wait, and for how long.

Any other `OSError` means that the whole destination is failing. A `Refusal` ends the message.
"""

from datetime import timedelta


class RecipientUnavailable(OSError):
    """The destination works, but puts this recipient off, as for a full mailbox."""


class AskedToWait(OSError):
    """The destination has said how long it wants to be left alone."""

    def __init__(self, cause: str, wait: timedelta) -> None:
        super().__init__(cause)
        self.wait = wait

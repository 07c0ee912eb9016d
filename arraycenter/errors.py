"""The errors that are a user's to mend. Anything else is a fault of ours."""

from arraycenter.wording import printable


class Refusal(ValueError):
    """A request that can't be carried out. The message says why, and is shown as it is."""


class FieldRefusal(Refusal):
    """A refusal that one column of a file, or one field of a form, is to blame for."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field

    def __reduce__(self) -> tuple[object, ...]:
        """Let it be pickled, so that it can come from another process."""
        return FieldRefusal, (self.field, str(self))


class StationNeeded(Refusal):
    """A refusal of data that does not tell its station. Being given the station would mend it."""


def quoted(value: object, limit: int = 60) -> str:
    """Return a user's value for use inside a message: quoted, short and on one line."""
    text = printable(str(value)[:limit], "\N{REPLACEMENT CHARACTER}")
    return f"'{text}…'" if len(str(value)) > limit else f"'{text}'"

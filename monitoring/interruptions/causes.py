"""The cause in a log: one of ours, or a reason in people's own words."""

import difflib

from arraycenter.errors import Refusal
from arraycenter.intake import columns, option_hints
from arraycenter.intake.columns import Notation, slug
from monitoring.models import Cause

_EXACT = columns.choice(Cause.values)
_TELLING = {
    Cause.POWER: "battery batteries solar panel panels mains charger fuse breaker ups generator",
    Cause.TELEMETRY: "modem radio antenna router vsat satellite telephone comms internet link sim",
    Cause.EQUIPMENT: "sensor seismometer digitizer digitiser datalogger logger amplifier disk",
    Cause.MAINTENANCE: "servicing upgrade",
    Cause.TESTING: "test tests",
    Cause.CALIBRATION: "calibrating calibrated",
}


def parse(cell: str, habits: Notation) -> str:
    """Return a cell's cause or, where the sender has allowed free text, the text itself."""
    try:
        return str(_EXACT(cell, habits))
    except Refusal as error:
        if habits.free_text:
            return str(columns.text(1000)(cell, habits))
        close = difflib.get_close_matches(slug(cell[:40]), Cause.values, n=1, cutoff=0.75)
        advice = f"; did you mean {close[0]}?" if close else "."
        raise Refusal(
            option_hints.compose(
                f"{error}{advice} To keep your own words, use ", option_hints.FREE_TEXT
            )
        ) from None


def guess(reason: str) -> str:
    """Return the one cause that the words point to, or unknown if they point to none or several."""
    words = set(slug(reason).split("_"))
    matching = [
        cause for cause, keywords in _TELLING.items() if words & {cause.value, *keywords.split()}
    ]
    return (matching[0] if len(matching) == 1 else Cause.UNKNOWN).value

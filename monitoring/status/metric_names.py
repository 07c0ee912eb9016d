"""Keeping one metric from becoming two, when files spell its name in different ways."""

from arraycenter import database
from arraycenter.intake.columns import slug
from monitoring.models import Limit, Series


class Names:
    """The metrics that stations send and limits name."""

    def __init__(self) -> None:
        self.sent = set(database.distinct(Series, "metric"))
        self._known = {*database.distinct(Limit, "metric"), *self.sent}
        self._by_key = {
            folded(name): name for name in sorted(self._known, key=lambda n: (n in self.sent, n))
        }

    def known(self, name: str) -> str | None:
        """Return the spelling in use of a name that differs only in case, spaces or punctuation."""
        return name if name in self._known else self._by_key.get(folded(name))

    def of_heading(self, heading: str) -> str:
        """Return the metric that a column's heading names.

        `batteryVoltage` stays as it is. `Battery voltage` and `BATTERY_VOLTAGE` are
        `battery_voltage`.
        """
        is_phrase = " " in heading or (heading.isupper() and "_" in heading)
        return self.known(heading) or (slug(heading) if is_phrase else heading)


def folded(name: str) -> str:
    """Return a name without case, spaces or punctuation, or as it is if nothing would be left."""
    return slug(name).replace("_", "") or name

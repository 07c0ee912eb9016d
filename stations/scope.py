"""The part of the array that a report or a subscription is about."""

from dataclasses import asdict, dataclass

from django.db.models import Q, QuerySet

from stations.models import Station


@dataclass(frozen=True)
class Scope:
    """A network, a group, both or, with neither, the whole array."""

    network: str = ""
    group: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.network and f"network {self.network}", self.group]))

    @property
    def query(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value}

    def stations(self) -> QuerySet[Station]:
        within = Station.objects.all()
        if self.network:
            within = within.filter(code__startswith=f"{self.network.upper()}.")
        return within.filter(group__iexact=self.group) if self.group else within

    def reaching(self, path: str = "station") -> Q:
        """Return the condition that a record's station, at `path`, is within this scope.

        Records without a station are only in the whole array.
        """
        return Q((f"{path}__in", self.stations())) if self.query else Q()


WHOLE_ARRAY = Scope()

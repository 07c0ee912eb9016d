"""The one permission table, for pages and API alike."""

from dataclasses import dataclass

from django.db import models


class Role(models.TextChoices):
    VIEWER = "viewer"
    MAINTAINER = "maintainer"
    OPERATOR = "operator"
    ADMIN = "admin"
    STATION = "station"


PEOPLE = [Role.VIEWER, Role.MAINTAINER, Role.OPERATOR, Role.ADMIN]
PUBLIC = "public"

PERMISSIONS: dict[str, list[Role]] = {
    "read": PEOPLE,
    # Work orders and equipment.
    "maintain": [Role.MAINTAINER, Role.OPERATOR, Role.ADMIN],
    # Alarms, interruptions, defects and ingest.
    "operate": [Role.OPERATOR, Role.ADMIN],
    "send-status": [Role.STATION, Role.OPERATOR, Role.ADMIN],
    "administer": [Role.ADMIN],
}


@dataclass(frozen=True)
class Actor:
    """Whoever is acting: a person, a token or the service. `stations` confines a token."""

    name: str
    role: str = Role.ADMIN
    stations: tuple[str, ...] = ()

    def may(self, action: str) -> bool:
        return action == PUBLIC or self.role in PERMISSIONS[action]

    def may_write(self, station: str) -> bool:
        return not self.stations or station in self.stations


SERVICE = Actor("ArrayCenter")


def describe_required_roles(action: str) -> str:
    return f"This needs one of these roles: {', '.join(PERMISSIONS[action])}."

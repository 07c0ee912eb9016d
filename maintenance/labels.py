"""QR labels that open a unit's or a station's page."""

from dataclasses import dataclass

from arraycenter.site_url import absolute, only_works_here, qr_code
from maintenance.models import Unit
from stations.models import Station

MAX_AT_ONCE = 200


@dataclass(frozen=True)
class Label:
    name: str
    detail: str
    address: str

    @property
    def image(self) -> str:
        return qr_code(self.address)


def label_for(record: Unit | Station) -> Label:
    address = absolute(record.get_absolute_url())
    if isinstance(record, Unit):
        return Label(record.serial, record.product, address)
    return Label(record.code, record.name, address)


def only_work_here() -> bool:
    """Return whether the service's address is one that a phone can't reach."""
    return only_works_here()

"""QR labels that open a unit's or a station's page."""

from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from arraycenter.address import absolute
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
        """Black on white in any theme, with enough redundancy to bear dirt."""
        import segno

        return segno.make_qr(self.address, error="q").svg_data_uri(scale=4, light="#fff")


def of(record: Unit | Station) -> Label:
    address = absolute(record.get_absolute_url())
    if isinstance(record, Unit):
        return Label(record.serial, record.product, address)
    return Label(record.code, record.name, address)


def only_work_here() -> bool:
    """Whether the service's address is one that a phone can't reach."""
    host = urlsplit(absolute("/")).hostname or ""
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host == "localhost"

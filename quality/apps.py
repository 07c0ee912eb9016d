from arraycenter.extensions import Link, Package
from quality.events import additions

PROVIDES: dict[str, dict[str, str]] = {}
TABS: dict[str, list[Link]] = {}


class Quality(Package):
    name = "quality"
    default = True
    provides = {
        point: PROVIDES.get(point, {}) | additions.PROVIDES.get(point, {})
        for point in PROVIDES | additions.PROVIDES
    }
    tabs = {
        page: TABS.get(page, []) + additions.TABS.get(page, []) for page in TABS | additions.TABS
    }

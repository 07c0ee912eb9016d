from arraycenter.extensions import Link, Package
from quality.events import additions

PROVIDES = {
    "jobs": {"check-noise": "quality.noise.daily.work"},
    "runs": {"check-noise": "quality.noise.daily.carry_out"},
    "schedules": {"check-noise": "quality.noise.schedule.SCHEDULE"},
    "verdicts": {"quality": "quality.findings.verdicts"},
    "after-inventory": {"findings": "quality.findings.after_inventory"},
}
TABS = {
    "quality": [Link(10, "Findings", "findings"), Link(20, "Noise", "noise-days")],
    "station": [Link(55, "Channel status", "channel-status")],
    "channel": [Link(45, "Noise", "channel-noise")],
}


class Quality(Package):
    name = "quality"
    default = True
    provides = {
        point: PROVIDES.get(point, {}) | additions.PROVIDES.get(point, {})
        for point in PROVIDES | additions.PROVIDES
    }
    navigation = [Link(135, "Quality", "findings")]
    tabs = {
        page: TABS.get(page, []) + additions.TABS.get(page, []) for page in TABS | additions.TABS
    }

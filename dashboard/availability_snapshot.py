"""The overview's availability figures."""

from datetime import datetime

from arraycenter import times
from dashboard.models import Snapshot
from reports.builders import availability, caveats
from waveforms.availability import USUAL_DAYS, usual_period

DAYS = USUAL_DAYS
NAME = "availability"
# A row without figures, whose time shows that the queue of alarms is being served.
QUICK_QUEUE = "quick queue"
# Figures that an earlier release stored follow other rules, and are never shown.
RULES = 2


def refresh() -> Snapshot:
    """Work out the availability of the last 30 days, store it, and return it."""
    computed = times.now()
    measured = availability.measure(usual_period())
    total = availability.combined(measured)
    figures = {
        "availability_pct": total.availability_pct,
        "usable_pct": total.usable_pct,
        "measured_pct": total.measured_pct,
        "unmeasured": caveats.unmeasured(measured, total),
        "stations": {code: station.total.availability_pct for code, station in measured.items()},
        "known_pct": total.known_pct,
        "basis": total.basis,
        "known": {code: station.total.known_pct for code, station in measured.items()},
        "rules": RULES,
    }
    snapshot = Snapshot(NAME, computed, figures)
    # A slow refresh must not overwrite one that started after it.
    if not Snapshot.objects.filter(name=NAME, computed__lte=computed).update(
        computed=computed, figures=figures
    ):
        Snapshot.objects.bulk_create([snapshot], ignore_conflicts=True)
    return snapshot


def current() -> Snapshot:
    """Return the stored figures, working them out first if there are none under today's rules."""
    stored = Snapshot.objects.filter(name=NAME).first()
    if stored is None or stored.figures.get("rules") != RULES:
        return refresh()
    return stored


def note_quick_queue() -> None:
    Snapshot(QUICK_QUEUE, times.now(), {}).save()


def quick_queue_last_ran() -> datetime | None:
    return Snapshot.objects.filter(name=QUICK_QUEUE).values_list("computed", flat=True).first()

"""The range of time that a station's plots show."""

from datetime import timedelta

from django.http import QueryDict

from arraycenter.errors import FieldRefusal, quoted
from arraycenter.periods import Period
from arraycenter.web import time_picker
from monitoring.models import Contact
from stations.models import Station

PRESETS = {
    "1h": ("Hour", timedelta(hours=1)),
    "1d": ("Day", timedelta(days=1)),
    "7d": ("Week", timedelta(days=7)),
    "30d": ("Month", timedelta(days=30)),
    "1y": ("Year", timedelta(days=365)),
    "10y": ("10 years", timedelta(days=3653)),
}
DEFAULT_PRESET = "7d"


def requested_period(query: QueryDict, station: Station) -> Period:
    """Return `from` to `to`, or the `last` so long, or else the week up to the latest status."""
    last = query.get("last") or DEFAULT_PRESET
    if last not in PRESETS:
        raise FieldRefusal("last", f"{quoted(last)} is not one of {', '.join(PRESETS)}")
    length = PRESETS[last][1]
    edges = time_picker.edges(query)
    period = Period.parse(edges.get("from"), edges.get("to"), length)
    if not any(query.get(name) for name in ("last", "from", "to")):
        heard = Contact.objects.filter(station=station).values_list("heard", flat=True).first()
        if heard and heard < period.start:
            end = heard.replace(microsecond=0) + timedelta(hours=1)
            return Period(end - length, end)
    return period

"""Who may do what, stated apart from the code that enforces it. A route must match a line here."""

import re
from typing import NamedTuple

from django.urls import URLPattern, get_resolver

ADMINS = frozenset({"admin"})
OPERATORS = ADMINS | {"operator"}
MAINTAINERS = OPERATORS | {"maintainer"}
READERS = MAINTAINERS | {"viewer"}
SENDERS = OPERATORS | {"station"}
ANYONE = READERS | {"station", "stranger"}
NO_ONE = frozenset()


class Rule(NamedTuple):
    """`paths` are starts of paths, less /api/v1/; x stands for a slug and 1 for other arguments.

    A page that only serves a change may be closed to those who can't make it.
    """

    paths: str
    read: frozenset
    change: frozenset


# The first that matches applies.
RULES = [
    Rule("healthz$ readyz$", ANYONE, NO_ONE),
    Rule("sign-in/$ sign-in/reset/$ sign-out/$ welcome/1/$ unsubscribe/x/$", ANYONE, ANYONE),
    Rule("demo/1/$", ANYONE, NO_ONE),
    Rule("api:convert/", OPERATORS, OPERATORS),
    Rule("report-fields/ gcf-streams/ code-rules/", READERS, OPERATORS),
    Rule("station-events/ rejections/", READERS, NO_ONE),
    Rule("quality/events/ detections/ event-results/ earthquakes/", READERS, OPERATORS),
    Rule("quality/findings/ quality/noise/check/ findings/ noise-days/", READERS, OPERATORS),
    Rule("quality/$ quality/noise/$ channel-status/ clock-days/", READERS, NO_ONE),
    Rule(
        "remote/(folders|mailboxes)/1/look/$ api:(folders|mailboxes)/1/look/$", READERS, OPERATORS
    ),
    Rule("remote/folders/ remote/mailboxes/ api:folders/ api:mailboxes/", READERS, ADMINS),
    Rule("remote/readings/ api:field-readings/", MAINTAINERS, MAINTAINERS),
    Rule("remote/arrivals/ api:arrivals/ stations/1/visits/ api:visits/", READERS, OPERATORS),
    Rule("remote/ api:supplies/", READERS, NO_ONE),
    Rule("deployments/stationxml/$ api:stationxml/$", READERS, NO_ONE),
    Rule("deployments/ clock-corrections/", READERS, OPERATORS),
    Rule("imports/1/undo/$", OPERATORS, OPERATORS),
    Rule("status/series/1/unit/$", OPERATORS, OPERATORS),
    Rule("api:mappings/ api:series/", READERS, OPERATORS),
    Rule("people/ tokens/ access-log/ outbox/ deliveries/", ADMINS, ADMINS),
    Rule("alarms/notifications/ notifications/ reports/settings/", ADMINS, ADMINS),
    Rule("api:subscriptions/ system/ status/retention/", ADMINS, ADMINS),
    # One's own.
    Rule("password/$ subscriptions/ runs/1/(cancel|retry)/$", READERS, READERS),
    # These only ask, though by POST.
    Rule("api:reports/x/$ fdsnws/", READERS, READERS),
    Rule("api:status/$", SENDERS, SENDERS),
    Rule("api:ingest/status/$", READERS, SENDERS),
    Rule("imports/1/original/$", OPERATORS, NO_ONE),
    # Operators may start what administrators have set up.
    Rule("page:station-services/1/$ waveforms/sources/archives/1/scan/$", READERS, OPERATORS),
    Rule("api:station-services/1/sync/$ api:archives/1/scan/$", READERS, OPERATORS),
    Rule("waveforms/sources/archives/1/close-epochs/$", READERS, OPERATORS),
    Rule("api:archives/1/close-epochs/$", READERS, OPERATORS),
    Rule("api:event-services/1/sync/$ api:orientations/ channels/1/azimuth/", READERS, OPERATORS),
    Rule("event-services/", READERS, ADMINS),
    Rule("api:sensor-comparisons/", READERS, NO_ONE),
    Rule("station-services/ waveforms/sources/ archives/ seedlink-servers/", READERS, ADMINS),
    Rule("interruptions/networks/1/$", ADMINS, ADMINS),
    Rule("interruptions/networks/$ api:network-logs/", READERS, ADMINS),
    Rule("report-settings/ retention/", READERS, ADMINS),
    Rule("imports/ ingest/ status/ inbox/ archive/ issues/", READERS, OPERATORS),
    Rule("alarms/ incidents/ limits/ windows/ interruptions/ defects/", READERS, OPERATORS),
    Rule("waveforms/ gaps/ unmatched/", READERS, OPERATORS),
    Rule("calibrations/ calibration- tolerances/ stations/1/calibrations/", READERS, OPERATORS),
    Rule("work-order repairs/ attachments/ routines/ stations/1/access/", READERS, MAINTAINERS),
    Rule("equipment/ units/ installations/", READERS, MAINTAINERS),
    Rule("api:stations/$ api:stations/1/$ api:channels/1/$ epochs/", READERS, OPERATORS),
    Rule("stations/new/$ stations/1/edit/$ channels/1/epochs/ start/$", READERS, OPERATORS),
    Rule("channels/1/edit/$", READERS, OPERATORS),
    Rule("problems/(1/|do/)?(note|own|order)/$", READERS, MAINTAINERS),
    Rule("problems/ handovers/", READERS, OPERATORS),
    Rule("metrics$ settings/$ read-time/$", READERS, NO_ONE),
    Rule("$ wall/ states/ early-warnings/ search/ checklist/ stations/ channels/", READERS, NO_ONE),
    Rule("readings/ logs/ latency/ waveform-days/ file-problems/ trip-sheet/", READERS, NO_ONE),
    Rule("reports/ prepared-reports/ feeds/ history/ runs/ api/schema/ api/docs/", READERS, NO_ONE),
]


def rule_for(path):
    side, rest = ("api:", path[8:]) if path.startswith("/api/v1/") else ("page:", path[1:])
    for rule in RULES:
        if any(re.match(start.removeprefix(side), rest) for start in rule.paths.split()):
            return rule
    return None


def routes(patterns=None, prefix="/"):
    """Every route as its pattern and view."""
    for item in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(item, URLPattern):
            yield prefix + str(item.pattern), item.callback
        else:
            yield from routes(item.url_patterns, prefix + str(item.pattern))


def fill(route, **given):
    """A path that the route matches."""
    plain = re.sub(r"\(\?P<(\w+)>.*?\)", r"<\1>", route).replace("^", "").replace("$", "")
    return re.sub(
        r"<(\w+:)?(\w+)>", lambda m: given.get(m[2], "x" if m[1] == "slug:" else "1"), plain
    )

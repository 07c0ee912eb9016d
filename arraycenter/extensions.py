"""How a lower package calls on higher ones without importing them.

Each package's `apps.py` names what it adds, by dotted path, under one of these points:

    kinds           name of a kind of file -> intake.kinds.Kind
    formats-KIND    name -> intake.kinds.Format, tried after the formats that KIND has itself
    with-KIND       -> function(Batch), run by the loader of status or inventory after its own
                    rows, also in a dry run, to store what else the file holds
    after-KIND      -> function(Batch), run by `Kind.follow` inside the transaction that ingests
                    KIND, and with no rows inside one that undoes an import of it or edits the
                    inventory by hand
    after-ingest    the same, for every kind
    undo-KIND       -> intake.undo.hooks.Undoing, for what an undo can't tell from the history
    undo-any        the same, for every kind
    after-scan      -> function(), run once waveform archives have been scanned
    jobs            name -> function(**arguments), see jobs.py
    schedules       name -> jobs.Schedule
    runs            name -> function(Progress, **arguments), see runs.py
    services        name -> function(threading.Event), run in a thread of `serve` until it is set
    web-services    the same, but also under `serve --web-only`
    presence        -> function(parts, threading.Event), which records that a process is running
    transports      name -> function(Message), see outbox.py
    reports         name of a report -> reports.catalogue.ReportKind
    station-events  -> list of maintenance.timeline.Source, for a station's history
    trip-tasks      -> function(stations), giving (station id, maintenance.trips.Task) for a trip
    verdicts        -> a source of evidence for defects, see monitoring.defects

Nothing is imported until it is asked for, which keeps commands quick to start.

A `Package` also places its pages: `navigation` in the menu, `tabs` above a set of pages, and
`below` under an entry or tab whose address is not the start of their own.
"""

from typing import Any, NamedTuple

from django.apps import AppConfig, apps
from django.utils.module_loading import import_string

from arraycenter.errors import Refusal, quoted


class Link(NamedTuple):
    """An entry of the navigation. The hundreds of `order` choose its heading, see web/frame.py."""

    order: int
    label: str
    route: str
    action: str = "read"


class Package(AppConfig):
    default = False
    provides: dict[str, dict[str, str]] = {}
    navigation: list[Link] = []
    # Tabs for a set of pages, such as "station". Their routes take that page's arguments.
    tabs: dict[str, list[Link]] = {}
    # Start of an address -> route of the entry or tab it is below, where the address doesn't tell.
    below: dict[str, str] = {}


def packages() -> list[Package]:
    """From the lowest layer to the highest."""
    return [app for app in apps.get_app_configs() if isinstance(app, Package)][::-1]


def names(point: str) -> dict[str, str]:
    return {k: v for app in packages() for k, v in app.provides.get(point, {}).items()}


def load(point: str, name: str) -> Any:
    known = names(point)
    if name not in known:
        raise Refusal(f"{quoted(name)} is not one of the {point}: {', '.join(known)}.")
    return import_string(known[name])


def load_all(point: str) -> dict[str, Any]:
    return {name: import_string(path) for name, path in names(point).items()}

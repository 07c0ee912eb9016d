"""The app's configuration, with its links in the navigation and its tabs."""

from typing import Any

from django.db.models import QuerySet
from django.db.models.signals import post_migrate

from arraycenter.extensions import Group, Link, Package, Part, Setting


def _seedlink_servers() -> list[QuerySet[Any]]:
    from waveforms.models import Server

    return [Server.objects.all()]


def _edas3_stations() -> list[QuerySet[Any]]:
    from stations.models import Station

    return [Station.objects.filter(datalogger__icontains="edas")]


class Waveforms(Package):
    name = "waveforms"
    default = True
    navigation = [Link(115, "Data", "waveforms")]
    tabs = {
        "station": [Link(40, "Waveforms", "station-waveforms")],
        "channel": [Link(40, "Waveforms", "channel-waveforms")],
        "data": [
            Link(10, "Availability", "waveforms"),
            Link(20, "Gaps", "gaps"),
            Link(40, "Live", "live-data", part="seedlink"),
            Link(70, "Daily figures", "waveform-days", more=True),
            Link(75, "Unmatched data", "unmatched-data", more=True),
            Link(80, "Problem files", "waveform-files", more=True),
        ],
    }
    settings = [
        Setting(
            Group.SOURCES,
            Link(10, "Archives and SeedLink", "waveform-sources"),
            "Where waveforms are scanned or followed live.",
            add="new-archive",
        ),
        Setting(
            Group.STATIONS,
            Link(10, "Code rules", "code-rules"),
            "Which channel is meant by wrong codes or a GCF stream.",
            add="new-code-rule",
        ),
        Setting(
            Group.STATIONS,
            Link(70, "Convert EDAS-3", "convert", "operate", part="edas3"),
            "Turn an EDAS-3 datalogger's frames into miniSEED.",
        ),
    ]
    parts = [Part("seedlink", _seedlink_servers), Part("edas3", _edas3_stations)]

    def ready(self) -> None:
        from waveforms import upgrade

        post_migrate.connect(upgrade.after_migrate, sender=self)

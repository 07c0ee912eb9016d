"""Narrowing any list to a station or a channel."""

from typing import Any

from django.db.models import Q, QuerySet

from arraycenter.web import filters
from stations.models import Epoch


def station(path: str) -> Any:
    """Return a filter by station. `path` leads from the listed model to a station's code."""

    def narrow(rows: QuerySet[Any], _: str, text: str) -> QuerySet[Any]:
        code = text.upper()
        return rows.filter(Q((path, code)) if "." in code else Q((f"{path}__endswith", f".{code}")))

    return filters.text(path, "Station", method=narrow)


def network(path: str) -> Any:
    def narrow(rows: QuerySet[Any], _: str, code: str) -> QuerySet[Any]:
        return rows.filter(Q((f"{path}__startswith", f"{code.upper()}.")))

    return filters.text(path, "Network", method=narrow)


def channel(path: str) -> Any:
    def narrow(rows: QuerySet[Any], _: str, text: str) -> QuerySet[Any]:
        return rows.filter(Q((path, text.upper().replace(".--.", "..").replace(" ", ""))))

    return filters.text(path, "Channel", method=narrow)


class StationFilters(filters.Filters):
    q = filters.search("code", "name")
    network = network("code")
    group = filters.text("group", "Group")
    link = filters.text("link", "Link")


class ChannelFilters(filters.Filters):
    station = station("station__code")
    channel = channel("code")
    system = filters.text(
        "system",
        "System",
        method=lambda rows, _, name: rows.filter(
            pk__in=Epoch.objects.filter(system__iexact=name).values("channel")
        ),
    )


class EpochFilters(filters.Filters):
    station = station("channel__station__code")
    channel = channel("channel__code")


class FeedFilters(filters.Filters):
    q = filters.search("url", "networks", "stations")

"""Which networks keep an interruption log, so that time without an entry counts as available."""

from dataclasses import dataclass
from datetime import datetime

from django.db import transaction

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intervals import Span, span
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Interruption, NetworkLog, Origin
from stations.models import Station
from stations.scope import Scope
from waveforms import expected_epochs, hooks
from waveforms.models import Stream


@dataclass(frozen=True)
class LogStatus:
    """A network's setting, whether it keeps a log as a result, and why."""

    network: str
    setting: str
    since: datetime | None
    keeps_log: bool
    reason: str


def statuses() -> list[LogStatus]:
    """Return the status of every network of the inventory, in the order of their codes."""
    codes = Station.objects.values_list("code", flat=True)
    chosen = {row.network: row for row in NetworkLog.objects.all()}
    imported, typed = _networks_with(Origin.IMPORTED), _networks_with(Origin.TYPED)
    result = []
    for network in sorted({_network(code) for code in codes}):
        row = chosen.get(network, NetworkLog(network=network))
        if row.setting != NetworkLog.Setting.AUTOMATIC:
            keeps_log, reason = row.setting == NetworkLog.Setting.YES, "It is set so."
        elif network in imported:
            keeps_log, reason = True, "It has imported interruptions."
        elif network not in typed:
            keeps_log, reason = False, "No interruption was imported, typed or posted for it."
        elif _is_measured(network):
            keeps_log, reason = False, "Its waveforms are measured, and no log was imported."
        else:
            keeps_log, reason = True, "It has typed or posted interruptions, and no waveforms."
        result.append(LogStatus(network, row.setting, row.since, keeps_log, reason))
    return result


def status(network: str) -> LogStatus | None:
    """Return one network's status, or None if no station is in it."""
    return next((log for log in statuses() if log.network == network.upper()), None)


def kept() -> dict[str, list[Span]]:
    """Return the time for which each network keeps a log. Those that keep none are left out."""
    return {log.network: [span(log.since, None)] for log in statuses() if log.keeps_log}


@transaction.atomic
def choose(network: str, setting: str, since: datetime | None, actor: Actor) -> None:
    """Record whether a network keeps a log, and since when, as an administrator has chosen."""
    network = network.upper()
    if not Scope(network).stations().exists():
        raise FieldRefusal("network", f"No station is in the network {quoted(network)}.")
    if since and setting != NetworkLog.Setting.YES:
        raise FieldRefusal("since", "A date goes with “yes” alone. Clear it, or choose yes.")
    if since and since > times.now():
        raise FieldRefusal("since", f"{times.iso(since)} is in the future.")
    acquire_lock(Lock.PREFERENCES)
    row = NetworkLog.objects.filter(network=network).first() or NetworkLog(network=network)
    row.setting, row.since = setting, since
    history.save(row, actor)
    hooks.network_log_chosen.send()


def _network(station_code: str) -> str:
    return station_code.partition(".")[0]


def _networks_with(origin: Origin) -> set[str]:
    entries = Interruption.objects.filter(origin=origin, from_silence=False).order_by()
    stations = Station.objects.filter(pk__in=entries.values("station"))
    return {_network(code) for code in stations.values_list("code", flat=True)}


def _is_measured(network: str) -> bool:
    counted = expected_epochs.counted_epochs(Scope(network).stations()).order_by()
    streams = Stream.objects.filter(rate__gt=0, code__in=counted.values("channel__code"))
    return streams.exclude(first=None).exists()

"""What nothing has checked or watched, so that no defect or alarm is not taken for no fault."""

from django.db.models import Exists, OuterRef, QuerySet

from arraycenter.periods import Period
from monitoring.alarms.unwatched import unwatched_stations
from quality import evidence
from reports.builders import missed_tests
from reports.mail_text import counted, first_few
from stations.models import Channel
from stations.scope import Scope
from waveforms import expected_epochs
from waveforms.models import Stream

NAMED = 5


def _sensor_channels(period: Period, scope: Scope) -> QuerySet[Channel]:
    """Return the channels that ran in the period, apart from text and state of health."""
    epochs = expected_epochs.sampled_epochs(scope.stations()).exclude(system="SOH")
    epochs = epochs.exclude(end__lte=period.start).exclude(start__gte=period.end)
    channels = Channel.objects.filter(pk__in=epochs.values("channel"))
    return channels.exclude(station__end__lte=period.start).exclude(station__start__gte=period.end)


def channels(period: Period, scope: Scope) -> QuerySet[Channel]:
    """Return the channels on which no calibration or check of the period reached a verdict."""
    judged = missed_tests.results(period, scope).exclude(within=None)
    calibrated = Exists(judged.filter(channel=OuterRef("pk")))
    sensors = _sensor_channels(period, scope)
    return sensors.exclude(calibrated).exclude(evidence.is_checked(period)).order_by("code")


def on_channels(period: Period, scope: Scope, when: str = "in this period") -> str:
    """Return a sentence that says how many channels could have shown a defect."""
    total = _sensor_channels(period, scope).count()
    checked = total - channels(period, scope).count()
    if not checked:
        return f"No channel was checked {when}: that needs calibrations or scanned waveforms."
    return f"Checked {when}: {checked:,} of {counted(total, 'channel')}."


def on_stations(scope: Scope) -> str:
    """Return a sentence that names the stations where nothing can raise an alarm, if any."""
    in_scope = set(scope.stations().values_list("code", flat=True))
    measured = set(Stream.objects.exclude(first=None).values_list("station", flat=True))
    codes = [code for code in unwatched_stations() if code in in_scope and code not in measured]
    if not codes:
        return ""
    return (
        f"Nothing watches {first_few(codes, NAMED)}: an alarm needs waveforms, a heartbeat, "
        "or readings that have a limit."
    )

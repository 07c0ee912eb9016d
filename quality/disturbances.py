"""The logged times in which people were at work on a channel, so that its data says nothing."""

from collections import defaultdict
from collections.abc import Iterable

from arraycenter import database
from monitoring.models import Cause, Interruption
from stations.models import Epoch
from waveforms import spans
from waveforms.spans import FOREVER, HOUR, Range

CAUSES = (Cause.MAINTENANCE, Cause.TESTING, Cause.CALIBRATION)
# A sensor takes a while to settle afterwards.
SETTLING = HOUR // 2


def disturbed_times(channel_ids: Iterable[int]) -> dict[int, list[Range]]:
    """Return, by channel id, its logged work with the time to settle, in microseconds."""
    disturbed: dict[int, list[Range]] = defaultdict(list)
    for chunk in database.chunks(channel_ids):
        members: dict[int, set[tuple[int, str]]] = defaultdict(set)
        epochs = Epoch.objects.filter(channel__in=chunk)
        for station, member, channel_system in epochs.values_list(
            "channel__station", "channel", "system"
        ):
            members[station].add((member, channel_system))
        entries = Interruption.objects.filter(station__in=list(members), cause__in=CAUSES)
        for station, system, channel, start, end in entries.values_list(
            "station", "system", "channel", "start", "end"
        ):
            first, last = spans.between(start, end)
            for member, channel_system in members[station]:
                if member == channel or (channel is None and system in ("", channel_system)):
                    disturbed[member].append((first, min(last + SETTLING, FOREVER)))
    return defaultdict(
        list, {channel: spans.union(ranges) for channel, ranges in disturbed.items()}
    )

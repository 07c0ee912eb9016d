"""State-of-health channels that only the inventory can tell from a sensor's."""

from arraycenter import database
from arraycenter.accounts.roles import SERVICE
from stations.codes import system_of
from stations.hooks import InventoryChanged
from stations.models import Channel, Epoch
from waveforms import tasks
from waveforms.models import File, Segment


def channels() -> frozenset[str]:
    """Return the channels that are declared state of health though their codes don't say so.

    They are written as `STA.CHA`, which still fits records with a wrong network or location.
    """
    declared = Epoch.objects.filter(system="SOH").values_list("channel__code", flat=True)
    parts = (code.split(".") for code in declared.order_by().distinct())
    return frozenset(f"{sta}.{cha}" for _, sta, _, cha in parts if system_of(cha) != "SOH")


def read_newly_declared(change: InventoryChanged) -> None:
    """Have files read again that were scanned before their channels were declared health."""
    changes = change.entries_about(Epoch).filter(after__system="SOH")
    codes = [
        channel.code
        for chunk in database.chunks(changes.values_list("key", flat=True))
        for channel in Channel.objects.filter(epochs__in=chunk)
        if system_of(channel.seed_code) != "SOH"
    ]
    files: set[int] = set()
    for chunk in database.chunks(codes):
        segments = Segment.objects.filter(stream__code__in=chunk).exclude(file=None)
        files.update(segments.values_list("file", flat=True).distinct())
    for keys in database.chunks(sorted(files)):
        # If no worker runs, the next scan finds them waiting.
        File.objects.filter(pk__in=keys).update(state=File.State.WAITING)
        tasks.read_health.enqueue(files=list(keys))


def read_again(files: list[int]) -> None:
    # Imported here, since reading asks this module for the channels.
    from waveforms.archive import file_reading

    list(file_reading.read(File.objects.filter(pk__in=files), SERVICE))

"""Undoing an inventory. A channel has no history of its own, and goes with its last epoch."""

from collections import defaultdict

from django.db.models import Model, Q

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.intake.undo import later_changes
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress, UndoStep
from stations.models import Channel, Epoch, Station


class InventoryUndoing(Undoing):
    def before(self, work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
        if model is not Epoch:
            return
        removals_by_channel: dict[int, list[UndoStep]] = defaultdict(list)
        for step in steps:
            if step.action == "remove" and not step.kept:
                removals_by_channel[step.record.channel_id].append(step)
        lasting = _channels_keeping_epochs(steps, removals_by_channel)
        needed = later_changes.dependents(
            Channel, removals_by_channel.keys() - lasting, {(Epoch, "channel"): Q()}
        )
        for channel, records in needed.items():
            for step in removals_by_channel[channel]:
                work.keep(step, f"{records} refer to its channel")

    def verify(self, record: Model) -> None:
        if (
            isinstance(record, Station | Epoch)
            and record.start
            and record.end
            and record.end < record.start
        ):
            raise Refusal("it would end before its start")

    def after(self, work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
        if model is Epoch:
            for chunk in database.chunks({step.record.channel_id for step in steps}):
                _, gone = Channel.objects.filter(pk__in=chunk, epochs=None).delete()
                work.removed["channels"] += gone.get(Channel._meta.label, 0)


def _channels_keeping_epochs(
    steps: list[UndoStep], removals_by_channel: dict[int, list[UndoStep]]
) -> set[int]:
    """Return the channels that have an epoch left, or get one back."""
    removed = {step.record.pk for removals in removals_by_channel.values() for step in removals}
    channels = {step.before["channel"] for step in steps if step.action == "recreate"}
    for chunk in database.chunks(removals_by_channel):
        epochs = Epoch.objects.filter(channel__in=chunk).values_list("pk", "channel")
        channels.update(channel for pk, channel in epochs if pk not in removed)
    return channels

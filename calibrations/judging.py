"""Judging results against tolerances, and telling the defect ledger."""

from collections import defaultdict
from collections.abc import Iterator

from arraycenter import database
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.kinds import Batch
from calibrations import units
from calibrations.models import Result, Tolerance
from monitoring.defects import ledger
from monitoring.verdicts import Verdict
from stations.models import Epoch, epoch_at

JUDGEMENT = ["profile", "value", "unit", "low", "high", "within"]


class Judge:
    """Today's tolerances and epochs, read once. Use it inside a transaction."""

    def __init__(self) -> None:
        # Otherwise a result and its tolerance, arriving at once, could each miss the other.
        database.take_turn("judging")
        self.tolerances = {(t.profile.casefold(), t.quantity): t for t in Tolerance.objects.all()}
        self.epochs: dict[int, list[Epoch]] = defaultdict(list)
        for epoch in Epoch.objects.only("channel", "start", "end", "system", "profile"):
            self.epochs[epoch.channel_id].append(epoch)

    def judge(self, result: Result) -> None:
        """Fill in the judgement. Refuses a unit that can't be compared with the tolerance's."""
        epoch = epoch_at(self.epochs[result.channel_id], result.time)
        profile = epoch.tolerance_profile if epoch else ""
        tolerance = self.tolerances.get((profile.casefold(), result.quantity))
        if tolerance is None:
            result.profile, result.value, result.unit = (
                profile,
                result.measured,
                result.measured_unit,
            )
            result.low = result.high = result.within = None
            return
        try:
            given = result.measured_unit or tolerance.unit
            result.value = units.convert(result.measured, given, tolerance.unit)
        except Refusal as error:
            field = "unit" if result.quantity == "sensitivity" else result.quantity
            raise FieldRefusal(field, f"{error}, the unit of the {tolerance}") from None
        low, high = result.low, result.high = tolerance.low, tolerance.high
        result.profile, result.unit = tolerance.profile, tolerance.unit
        result.within = (low is None or low <= result.value) and (
            high is None or result.value <= high
        )


def judge_waiting(batch: Batch) -> None:
    """Judge the results that had no tolerance, now that they may have one."""
    judge, changed, failures = Judge(), set(), []
    for result in Result.objects.filter(within=None):
        profile = result.profile
        try:
            judge.judge(result)
        except Refusal as error:
            failures.append(error)
            continue
        if result.within is not None or result.profile != profile:
            result.save(update_fields=JUDGEMENT)
            changed.add(result.channel_id)
    if failures:
        batch.warn(f"{len(failures):,} stored results stay unjudged: {failures[0]}")
    ledger.rebuild(changed)


def verdicts(channel_ids: list[int]) -> Iterator[Verdict]:
    """A value that was corrected in the same test says nothing of the channel afterwards."""
    judged = Result.objects.filter(channel__in=channel_ids).exclude(within=None)
    fields = ("channel", "quantity", "time", "within", "value", "low", "high", "unit")
    for values in judged.exclude(within=False, adjusted=True).order_by().values_list(*fields):
        yield Verdict(*values)

"""Judging results against tolerances, and telling the defect ledger."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from calibrations import units
from calibrations.models import Result, Tolerance
from monitoring.defects import lifecycle
from monitoring.verdicts import Verdict
from stations.models import Epoch, epoch_at

JUDGEMENT = [
    "profile",
    "value",
    "after",
    "uncertainty",
    "unit",
    "low",
    "high",
    "within",
    "after_within",
]
# How far a gain may move from its baseline, in percent, where the profile doesn't say.
USUAL_GAIN_CHANGE = 5.0


class Rules:
    """Today's tolerances and epochs, read once."""

    def __init__(self) -> None:
        self.tolerances = {(t.profile.casefold(), t.quantity): t for t in Tolerance.objects.all()}
        self.epochs: dict[int, list[Epoch]] = defaultdict(list)
        for epoch in Epoch.objects.only("channel", "start", "end", "system", "profile"):
            self.epochs[epoch.channel_id].append(epoch)

    def profile(self, channel_id: int, time: datetime) -> str:
        epoch = epoch_at(self.epochs[channel_id], time)
        return epoch.tolerance_profile if epoch else ""

    def tolerance(self, profile: str, quantity: str) -> Tolerance | None:
        """Return a profile's tolerance, or None. A change of gain has a default one."""
        stored = self.tolerances.get((profile.casefold(), quantity))
        if stored is None and quantity == "gain_change":
            limit = USUAL_GAIN_CHANGE
            return Tolerance(profile=profile, quantity=quantity, low=-limit, high=limit, unit="%")
        return stored

    def period(self, profile: str) -> float | None:
        """Return the period in seconds at which this profile's gain is judged, or None."""
        tolerances = (
            self.tolerance(profile, quantity) for quantity in ("sensitivity", "gain_change")
        )
        return next((t.period_s for t in tolerances if t and t.period_s), None)


class Judge(Rules):
    """Judges results by today's tolerances. It takes a lock, so make it inside a transaction."""

    def __init__(self) -> None:
        # Otherwise a result and its tolerance, arriving at once, could each miss the other.
        acquire_lock(Lock.JUDGING)
        super().__init__()

    def judge(self, result: Result) -> None:
        """Fill in the judgement. Refuses a unit that can't be compared with the tolerance's."""
        profile = self.profile(result.channel_id, result.time)
        tolerance = self.tolerance(profile, result.quantity)
        unit = tolerance.unit if tolerance else result.measured_unit
        given_unit = result.measured_unit or unit
        try:
            result.value = units.convert(result.measured, given_unit, unit)
        except Refusal as error:
            field = "unit" if result.quantity == "sensitivity" else result.quantity
            raise FieldRefusal(field, f"{error}, the unit of the {tolerance}") from None
        result.after, result.uncertainty = (
            None if value is None else units.convert(value, given_unit, unit)
            for value in (result.measured_after, result.measured_uncertainty)
        )
        result.profile, result.unit = tolerance.profile if tolerance else profile, unit
        low, high = result.low, result.high = (
            (tolerance.low, tolerance.high) if tolerance else (None, None)
        )
        result.within = _is_within(result.value, low, high)
        result.after_within = _is_within(result.after, low, high)


def _is_within(value: float | None, low: float | None, high: float | None) -> bool | None:
    """Return None without a value or without any limit, since nothing could then be outside."""
    if value is None or (low is None and high is None):
        return None
    return (low is None or low <= value) and (high is None or value <= high)


def rebuild_defects(channel_ids: list[int]) -> None:
    """Work these channels' defects out again, after a migration has changed their results."""
    lifecycle.rebuild(channel_ids)


def judge_unjudged() -> list[Refusal]:
    """Judge the results that had no tolerance, now that they may have one.

    Return a refusal for each result whose unit can't be compared with its tolerance's.
    """
    judge, changed, failures = Judge(), set(), []
    for result in Result.everything.filter(within=None):
        profile = result.profile
        try:
            judge.judge(result)
        except Refusal as error:
            failures.append(error)
            continue
        if result.within is not None or result.profile != profile:
            result.save(update_fields=JUDGEMENT)
            changed.add(result.channel_id)
    lifecycle.rebuild(changed)
    return failures


@transaction.atomic
def rejudge(tolerance: Tolerance, since: datetime | None, actor: Actor) -> int:
    """Apply a tolerance to past results, and count the verdicts that change."""
    judge, changes, channels, changed_count = Judge(), [], set(), 0
    results = Result.everything.filter(
        profile__iexact=tolerance.profile, quantity=tolerance.quantity
    ).select_related("channel")
    for result in results.filter(time__gte=since) if since else results:
        before, verdict = history.snapshot(result), result.verdict
        # A number given without a unit was in the unit of the tolerance that first judged it.
        result.measured_unit = result.measured_unit or result.unit
        try:
            judge.judge(result)
        except Refusal as error:
            raise Refusal(f"{result}: {error}") from None
        if result.unit == before["unit"]:
            result.measured_unit = before["measured_unit"]
        if change := history.change(result, before, actor):
            result.save(update_fields=list(change.after))
            changes.append(change)
            channels.add(result.channel_id)
            changed_count += result.verdict != verdict
    history.write(changes)
    lifecycle.rebuild(channels)
    return changed_count


def void(result: Result, reason: str, actor: Actor) -> None:
    if not reason.strip():
        raise FieldRefusal("reason", "Give a reason.")
    _set_voided(result, " ".join(reason.split()), actor)


def reinstate(result: Result, actor: Actor) -> None:
    _set_voided(result, "", actor)


@transaction.atomic
def _set_voided(result: Result, reason: str, actor: Actor) -> None:
    acquire_lock(Lock.JUDGING)
    result.refresh_from_db()
    if bool(result.voided) == bool(reason):
        raise Refusal(f"This result is {'already' if reason else 'not'} voided.")
    before = history.snapshot(result)
    result.voided = reason
    result.save(update_fields=["voided"])
    history.write(list(filter(None, [history.change(result, before, actor)])))
    lifecycle.rebuild([result.channel_id])


def verdicts(channel_ids: list[int]) -> Iterator[Verdict]:
    """Yield a verdict for each judged result of these channels that is not voided.

    After an adjustment, only the value that it left says anything of the channel. So a failure
    that was adjusted, and not measured again, gives none.
    """
    judged = Result.objects.filter(channel__in=channel_ids).exclude(within=None).order_by()
    for rows, within, value in (
        (judged.filter(after=None).exclude(within=False, adjusted=True), "within", "value"),
        (judged.exclude(after=None), "after_within", "after"),
    ):
        fields = ("channel", "quantity", "time", within, value, "low", "high", "unit")
        for values in rows.values_list(*fields):
            yield Verdict(*values)

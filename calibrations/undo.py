"""Judging results again when an import that they, or their judgement, came from is undone."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress, UndoStep
from arraycenter.locks import Lock
from calibrations.models import Result, Tolerance
from calibrations.tolerance_checks import JUDGEMENT, Judge
from monitoring.defects import lifecycle
from stations.models import Epoch

_LIMITS = ("low", "high", "unit")


class Results(Undoing):
    turns = (Lock.CALIBRATION_IMPORTS, Lock.JUDGING)

    def follow(self, work: UndoProgress) -> None:
        """Judge again the results that an undo restored, unless other limits judged them.

        A restored result may have been waiting then for the tolerance that it has now.
        """
        restored = [step.record for step in work.taken.get(Result, ()) if step.action != "remove"]
        if restored:
            judge = Judge()
            _judge_again(judge, filter(partial(_is_judged_as_today, judge), restored))


def _is_judged_as_today(judge: Judge, result: Result) -> bool:
    """Return whether a result is unjudged, or has the limits of today's tolerance."""
    today = judge.tolerance(judge.profile(result.channel_id, result.time), result.quantity)
    same = today and all(getattr(today, name) == getattr(result, name) for name in _LIMITS)
    return bool(same or result.within is None)


class Tolerances(Undoing):
    """Judges again the results that an undone tolerance had judged.

    A changed tolerance leaves past judgements alone, but an undone one should not have made any.
    """

    turns = (Lock.TOLERANCES, Lock.JUDGING)

    def follow(self, work: UndoProgress) -> None:
        judge = Judge()
        for step in work.taken.get(Tolerance, ()):
            judged = Result.everything.exclude(within=None).filter(
                profile__iexact=step.record.profile,
                quantity=step.record.quantity,
                **{name: _as_imported(step, name) for name in _LIMITS},
            )
            _judge_again(judge, judged)


class Epochs(Undoing):
    """Judges again the results whose profile only the undone file gave their channel."""

    def follow(self, work: UndoProgress) -> None:
        undone_profiles = _profiles_given(work)
        if not undone_profiles:
            return
        judge = Judge()
        for chunk in database.chunks({channel for channel, _ in undone_profiles}):
            results = (
                result
                for result in Result.everything.filter(channel__in=chunk)
                if (result.channel_id, result.profile.casefold()) in undone_profiles
                and judge.profile(result.channel_id, result.time).casefold()
                != result.profile.casefold()
            )
            _judge_again(judge, results)


def _profiles_given(work: UndoProgress) -> set[tuple[int, str]]:
    """Return each channel's id with the profile that the undone file gave it, casefolded."""
    return {
        (step.record.channel_id, profile.casefold())
        for step in work.taken.get(Epoch, ())
        if step.action == "remove" or step.after.keys() & {"profile", "system", "end"}
        if (profile := _as_imported(step, "profile") or _as_imported(step, "system"))
    }


def _as_imported(step: UndoStep, name: str) -> Any:
    return step.after.get(name, getattr(step.record, name))


def _judge_again(judge: Judge, results: Iterable[Result]) -> None:
    channels = set()
    for result in results:
        try:
            judge.judge(result)
        except Refusal:
            # Its unit can't be compared with the tolerance that is back, so it waits for one.
            result.low = result.high = result.within = result.after_within = None
        result.save(update_fields=JUDGEMENT)
        channels.add(result.channel_id)
    lifecycle.rebuild(channels)


TOLERANCES, EPOCHS = Tolerances(), Epochs()

"""From an analysis to judged results, by the profile's constants or the channel's baseline."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from django.db import transaction

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from calibrations import units
from calibrations.models import Analysis, Profile, Result
from calibrations.tolerance_checks import Judge
from monitoring.defects import lifecycle

# The quantity's value, its uncertainty and their unit.
DerivedValue = tuple[float, float, str]
# A result, and its fields as they were before, or None if it is new.
_Changed = tuple[Result, dict[str, object] | None]


def same_period(a: float, b: float) -> bool:
    """Return whether two periods agree within 2 %."""
    return math.isclose(a, b, rel_tol=0.02)


def comparable(a: Analysis, b: Analysis) -> bool:
    """Return whether two analyses measured the same gain, at the same period.

    A sine and a random drive measure the same one, and each reference sensor gives another.
    """
    references = [x.drive if x.method == "side-by-side" else None for x in (a, b)]
    return references[0] == references[1] and same_period(
        a.values["period_s"], b.values["period_s"]
    )


class ResultDeriver:
    """Turns analyses into judged results. It must be used inside a transaction."""

    def __init__(self, judge: Judge, channel_ids: Iterable[int]) -> None:
        self.judge = judge
        self.profiles = {p.profile.casefold(): p for p in Profile.objects.all()}
        self.baselines: dict[int | None, list[Analysis]] = defaultdict(list)
        for chunk in database.chunks(set(channel_ids)):
            accepted = Analysis.objects.filter(channel__in=chunk, baseline=True)
            withdrawn = Result.everything.filter(channel__in=chunk, quantity="gain_change")
            voided = set(withdrawn.exclude(voided="").values_list("analysis", flat=True))
            for analysis in accepted.defer("plot", "response"):
                if analysis.pk not in voided and "gain" in analysis.values:
                    self.baselines[analysis.channel_id].append(analysis)

    def figures(self, analysis: Analysis) -> dict[str, DerivedValue]:
        """Return the values that an analysis gives to be judged, by quantity.

        It also notes on the analysis what was derived, or why nothing was.
        """
        if analysis.reason:
            return {}
        if analysis.channel_id is None:
            _withhold_reversal(analysis)
            analysis.notes.append("The channel is not in the inventory, so nothing is judged.")
            return {}
        profile = self.judge.profile(analysis.channel_id, analysis.start)
        coil = self.profiles.get(profile.casefold())
        if not (coil and coil.mass_kg):
            _withhold_reversal(analysis)
        derived = self._gain(analysis, profile) if "gain" in analysis.values else {}
        if "damping" in analysis.values:
            period, error = (x["corner_period_s"] for x in (analysis.values, analysis.uncertainty))
            derived["damping"] = analysis.values["damping"], analysis.uncertainty["damping"], ""
            if self.judge.tolerance(profile, "free_period"):
                derived["free_period"] = period, error, "s"
            if self.judge.tolerance(profile, "natural_frequency") or "free_period" not in derived:
                derived["natural_frequency"] = 1 / period, error / period**2, "Hz"
        return derived

    def _gain(self, analysis: Analysis, profile: str) -> dict[str, DerivedValue]:
        """Return the sensitivity if the profile has coil constants, and else the change of gain.

        Nothing is returned for a gain at another period than the one that the profile judges.
        """
        gain, period = analysis.values["gain"], analysis.values["period_s"]
        error = analysis.uncertainty["gain"] / gain
        coil = self.profiles.get(profile.casefold())
        sensitivity = None
        if coil and coil.mass_kg and analysis.method != "side-by-side":
            force = coil.motor_constant * coil.amps_per_volt / (coil.volt_ratio or 1)
            sensitivity = 4 * math.pi**2 * coil.mass_kg * gain / (force * period**2)
            analysis.values["sensitivity_v_per_m"] = sensitivity
            analysis.uncertainty["sensitivity_v_per_m"] = sensitivity * error
        if (judged_period := self.judge.period(profile)) and not same_period(judged_period, period):
            analysis.notes.append(
                f"The profile {profile} judges the gain at {judged_period:g} s only."
            )
            return {}
        if sensitivity:
            return self._sensitivity(analysis, profile, sensitivity, error)
        return self._gain_change(analysis, error)

    def _sensitivity(
        self, analysis: Analysis, profile: str, volts_per_metre: float, error: float
    ) -> dict[str, DerivedValue]:
        """Return the sensitivity in the unit of its tolerance. `error` is relative."""
        tolerance = self.judge.tolerance(profile, "sensitivity")
        unit = tolerance.unit if tolerance else "V/m"
        value = units.from_displacement(volts_per_metre, analysis.values["period_s"], unit)
        if value is None:
            analysis.notes.append(f"A coil gives volts per ground motion, and not {unit}.")
            return {}
        return {"sensitivity": (value, value * error, unit)}

    def _gain_change(self, analysis: Analysis, error: float) -> dict[str, DerivedValue]:
        """Return the gain's change in percent since the latest comparable baseline."""
        earlier = [b for b in self.baselines[analysis.channel_id] if b.start <= analysis.start]
        baseline = max(
            (b for b in earlier if comparable(b, analysis)), key=lambda b: b.start, default=None
        )
        if baseline is None:
            analysis.baseline_request = NO_BASELINE
            analysis.notes.append(NO_BASELINE)
            return {}
        if baseline.pk == analysis.pk:
            return {"gain_change": (0.0, 0.0, "%")}
        analysis.polarity = _polarity_against(baseline, analysis)
        analysis.notes = [note for note in analysis.notes if note != OPPOSITE]
        ratio = analysis.values["gain"] / baseline.values["gain"]
        combined_error = math.hypot(error, baseline.uncertainty["gain"] / baseline.values["gain"])
        return {"gain_change": (100 * (ratio - 1), 100 * ratio * combined_error, "%")}

    def store(
        self, derived: Sequence[tuple[Analysis, dict[str, DerivedValue]]], actor: Actor
    ) -> None:
        """Add or correct the results of saved analyses. A voided one stays voided."""
        moments = [analysis.start for analysis, figures in derived if figures]
        if not moments:
            return
        stored = Result.everything.filter(time__range=(min(moments), max(moments)))
        stored_by_key = {
            (r.channel_id, r.time, r.quantity): r for r in stored.select_related("channel")
        }
        changed = [
            change
            for analysis, figures in derived
            for change in self._set_results(analysis, figures, stored_by_key)
        ]
        self._save(changed, actor)

    def _set_results(
        self,
        analysis: Analysis,
        figures: dict[str, DerivedValue],
        stored_by_key: dict[tuple[int, datetime, str], Result],
    ) -> Iterator[_Changed]:
        """Yield each result that the analysis adds or corrects, and save those corrected."""
        for quantity, (value, error, unit) in figures.items():
            assert analysis.channel is not None  # noqa: S101
            key = analysis.channel.pk, analysis.start, quantity
            old = stored_by_key.get(key)
            if old and (old.analysis_id, old.measured) == (analysis.pk, units.tidy(value)):
                continue
            result = old or Result(channel=analysis.channel, time=analysis.start, quantity=quantity)
            before = history.snapshot(old) if old else None
            result.analysis = analysis
            result.program = _program(analysis)
            result.measured = units.tidy(value)
            result.measured_unit = unit
            result.measured_uncertainty = units.tidy(error)
            try:
                self.judge.judge(result)
            except Refusal as refusal:
                raise Refusal(f"{result}: {refusal}") from None
            stored_by_key[key] = result
            if before:
                result.save()
            yield result, before

    def _save(self, changed: list[_Changed], actor: Actor) -> None:
        """Create the new results, write the history of all, and work their defects out again."""
        Result.objects.bulk_create([r for r, before in changed if not before], batch_size=500)
        changes = (history.change(result, before, actor) for result, before in changed)
        history.write([change for change in changes if change])
        lifecycle.rebuild(result.channel_id for result, _ in changed)


NO_BASELINE = "The gain is not judged: give the profile its coil's constants, or accept a baseline."
OPPOSITE = (
    "The output is opposite to the drive, which is how some coils are wired. The polarity is "
    "unknown until the profile has its coil's constants, or a baseline is accepted."
)


def _withhold_reversal(analysis: Analysis) -> None:
    """Take back a verdict of "reversed" that rests on a coil whose convention is unknown."""
    if analysis.polarity == "reversed" and analysis.method != "side-by-side":
        analysis.polarity = "unknown"
        analysis.notes.append(OPPOSITE)


def _polarity_against(baseline: Analysis, analysis: Analysis) -> str:
    """Return an analysis's polarity, given how far its phase has turned since the baseline."""
    phase_change = math.radians(analysis.values["phase_deg"] - baseline.values["phase_deg"])
    was_reversed = baseline.polarity == "reversed"
    if math.cos(phase_change) < -0.5:
        return "normal" if was_reversed else "reversed"
    if analysis.polarity == "unknown":
        return "reversed" if was_reversed else "normal"
    return analysis.polarity


def may_be_baseline(analysis: Analysis) -> bool:
    """Return whether an analysis has a known channel and a gain, but no sensitivity."""
    values = analysis.values
    return bool(analysis.channel_id) and "gain" in values and "sensitivity_v_per_m" not in values


@transaction.atomic
def accept_baselines(analyses: Sequence[Analysis], actor: Actor) -> None:
    """Make these analyses baselines, and judge their channels' later gains against them."""
    judge = Judge()
    for analysis in analyses:
        if not may_be_baseline(analysis):
            raise Refusal(
                f"{analysis} can't be a baseline: that needs a gain, of a channel in the inventory "
                "whose profile has no coil constants."
            )
        analysis.refresh_from_db()
        analysis.baseline = True
        history.save(analysis, actor)
    deriver = ResultDeriver(judge, (a.channel_id for a in analyses if a.channel_id))
    derived = []
    for other in _judged_against(analyses):
        other.notes = [note for note in other.notes if note != other.baseline_request]
        other.baseline_request = ""
        figures = {q: f for q, f in deriver.figures(other).items() if q == "gain_change"}
        other.notes = list(dict.fromkeys(other.notes))
        other.save(update_fields=["notes", "baseline_request", "polarity"])
        derived.append((other, figures))
    deriver.store(derived, actor)


def _judged_against(baselines: Sequence[Analysis]) -> list[Analysis]:
    """Return the analyses that are comparable with one of these, and no earlier than it."""
    later = {
        other.pk: other
        for baseline in baselines
        for other in Analysis.objects.filter(channel=baseline.channel_id, start__gte=baseline.start)
        .select_related("channel")
        .defer("plot", "response")
        if may_be_baseline(other) and comparable(baseline, other)
    }
    return list(later.values())


def _program(analysis: Analysis) -> str:
    if analysis.method == "sine":
        for period, name in ((1, "TESP"), (25, "TELP")):
            if same_period(period, analysis.values["period_s"]):
                return name
    return "PRBS" if analysis.method == "prbs" else analysis.method

"""From an analysis to judged results, by the profile's constants or the channel's baseline."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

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


def same_period(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=0.02)


def comparable(a: Analysis, b: Analysis) -> bool:
    """A sine and a random drive measure the same gain. A reference sensor gives another."""
    alongside = [x.drive if x.method == "side-by-side" else None for x in (a, b)]
    return alongside[0] == alongside[1] and same_period(a.values["period_s"], b.values["period_s"])


class ResultDeriver:
    """Use it inside a transaction."""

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
        """Also notes on the analysis what was derived, or why nothing was."""
        if analysis.reason:
            return {}
        if analysis.channel_id is None:
            analysis.notes.append("The channel is not in the inventory, so nothing is judged.")
            return {}
        profile = self.judge.profile(analysis.channel_id, analysis.start)
        found = self._gain(analysis, profile) if "gain" in analysis.values else {}
        if "damping" in analysis.values:
            period, error = (x["corner_period_s"] for x in (analysis.values, analysis.uncertainty))
            found["damping"] = analysis.values["damping"], analysis.uncertainty["damping"], ""
            if self.judge.tolerance(profile, "free_period"):
                found["free_period"] = period, error, "s"
            if self.judge.tolerance(profile, "natural_frequency") or "free_period" not in found:
                found["natural_frequency"] = 1 / period, error / period**2, "Hz"
        return found

    def _gain(self, analysis: Analysis, profile: str) -> dict[str, DerivedValue]:
        gain, period = analysis.values["gain"], analysis.values["period_s"]
        error = analysis.uncertainty["gain"] / gain
        coil = self.profiles.get(profile.casefold())
        sensitivity = None
        if coil and coil.mass_kg and analysis.method != "side-by-side":
            force = coil.motor_constant * coil.amps_per_volt / (coil.volt_ratio or 1)
            sensitivity = 4 * math.pi**2 * coil.mass_kg * gain / (force * period**2)
            analysis.values["sensitivity_v_per_m"] = sensitivity
            analysis.uncertainty["sensitivity_v_per_m"] = sensitivity * error
        if (wanted := self.judge.period(profile)) and not same_period(wanted, period):
            analysis.notes.append(f"The profile {profile} judges the gain at {wanted:g} s only.")
            return {}
        if sensitivity:
            tolerance = self.judge.tolerance(profile, "sensitivity")
            unit = tolerance.unit if tolerance else "V/m"
            value = units.from_displacement(sensitivity, period, unit)
            if value is None:
                analysis.notes.append(f"A coil gives volts per ground motion, and not {unit}.")
                return {}
            return {"sensitivity": (value, value * error, unit)}
        earlier = [b for b in self.baselines[analysis.channel_id] if b.start <= analysis.start]
        base = max(
            (b for b in earlier if comparable(b, analysis)), key=lambda b: b.start, default=None
        )
        if base is None:
            analysis.notes.append(NO_BASELINE)
            return {}
        if base.pk == analysis.pk:
            return {"gain_change": (0.0, 0.0, "%")}
        if math.cos(math.radians(analysis.values["phase_deg"] - base.values["phase_deg"])) < -0.5:
            analysis.polarity = "reversed" if base.polarity != "reversed" else "normal"
        elif analysis.polarity == "unknown":
            analysis.polarity = "reversed" if base.polarity == "reversed" else "normal"
        ratio = gain / base.values["gain"]
        both = math.hypot(error, base.uncertainty["gain"] / base.values["gain"])
        return {"gain_change": (100 * (ratio - 1), 100 * ratio * both, "%")}

    def store(
        self, derived: Sequence[tuple[Analysis, dict[str, DerivedValue]]], actor: Actor
    ) -> None:
        """Add or correct the results of saved analyses. A voided one stays voided."""
        moments = [analysis.start for analysis, figures in derived if figures]
        if not moments:
            return
        stored = Result.everything.filter(time__range=(min(moments), max(moments)))
        known = {(r.channel_id, r.time, r.quantity): r for r in stored.select_related("channel")}
        touched: list[tuple[Result, dict[str, object] | None]] = []
        for analysis, figures in derived:
            for quantity, (value, error, unit) in figures.items():
                assert analysis.channel is not None  # noqa: S101
                old = known.get((analysis.channel.pk, analysis.start, quantity))
                if old and (old.analysis_id, old.measured) == (analysis.pk, units.tidy(value)):
                    continue
                result = old or Result(
                    channel=analysis.channel, time=analysis.start, quantity=quantity
                )
                before = history.snapshot(old) if old else None
                result.analysis, result.program = analysis, _program(analysis)
                result.measured, result.measured_unit = units.tidy(value), unit
                result.measured_uncertainty = units.tidy(error)
                try:
                    self.judge.judge(result)
                except Refusal as refusal:
                    raise Refusal(f"{result}: {refusal}") from None
                known[analysis.channel.pk, analysis.start, quantity] = result
                touched.append((result, before))
                if before:
                    result.save()
        Result.objects.bulk_create([r for r, before in touched if not before], batch_size=500)
        changes = (history.change(result, before, actor) for result, before in touched)
        history.write([change for change in changes if change])
        lifecycle.rebuild(result.channel_id for result, _ in touched)


NO_BASELINE = "The gain is not judged: give the profile its coil's constants, or accept a baseline."


def may_be_baseline(analysis: Analysis) -> bool:
    values = analysis.values
    return bool(analysis.channel_id) and "gain" in values and "sensitivity_v_per_m" not in values


@transaction.atomic
def accept_baselines(analyses: Sequence[Analysis], actor: Actor) -> None:
    """From each one's time on, its channel's gains are judged against it."""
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
    later = {
        other.pk: other
        for a in analyses
        for other in Analysis.objects.filter(channel=a.channel_id, start__gte=a.start)
        .select_related("channel")
        .defer("plot", "response")
        if may_be_baseline(other) and comparable(a, other)
    }
    derived = []
    for other in later.values():
        other.notes = [note for note in other.notes if note != NO_BASELINE]
        figures = {q: f for q, f in deriver.figures(other).items() if q == "gain_change"}
        other.notes = list(dict.fromkeys(other.notes))
        other.save(update_fields=["notes", "polarity"])
        derived.append((other, figures))
    deriver.store(derived, actor)


def _program(analysis: Analysis) -> str:
    if analysis.method == "sine":
        for period, name in ((1, "TESP"), (25, "TELP")):
            if same_period(period, analysis.values["period_s"]):
                return name
    return "PRBS" if analysis.method == "prbs" else analysis.method

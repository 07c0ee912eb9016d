"""What belongs to a profile: its tolerances, its schedule and its coil's constants."""

from django.db import transaction

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import upsert
from arraycenter.locks import Lock, acquire_lock
from calibrations import kinds, tolerance_checks, units
from calibrations.models import COIL, QUANTITIES, Profile, Schedule, Tolerance
from stations.models import Epoch


def names() -> list[str]:
    """Return every profile that is in use or has been set up."""
    used = Epoch.objects.order_by().values_list("profile", "system").distinct()
    set_up = database.distinct(Tolerance, "profile") + database.distinct(Profile, "profile")
    return sorted({n.casefold(): n for n in [p or s for p, s in used] + set_up}.values())


@transaction.atomic
def save_tolerance(tolerance: Tolerance, actor: Actor) -> None:
    """Check and save a tolerance, and judge the results that had none. Past judgements stand."""
    acquire_lock(Lock.TOLERANCES)
    tolerance.profile = Spellings(database.distinct(Tolerance, "profile"))(tolerance.profile)
    try:
        tolerance.unit = units.normalise(tolerance.unit)
    except ValueError as error:
        raise FieldRefusal("unit", str(error)) from None
    _verify_numbers(tolerance)
    _verify_tolerance(tolerance)
    duplicates = Tolerance.objects.filter(profile=tolerance.profile, quantity=tolerance.quantity)
    if duplicates.exclude(pk=tolerance.pk).exists():
        raise FieldRefusal("quantity", f"there is already a {tolerance}")
    history.save(tolerance, actor)
    tolerance_checks.judge_unjudged()


@transaction.atomic
def save_profile(profile: Profile, actor: Actor) -> None:
    acquire_lock(Lock.PROFILES)
    _verify_numbers(profile)
    _verify_profile(profile)
    if Profile.objects.filter(profile__iexact=profile.profile).exclude(pk=profile.pk).exists():
        raise FieldRefusal("profile", f"the {profile} is already set up")
    history.save(profile, actor)


def _verify_profile(profile: Profile) -> None:
    missing = [name for name in COIL if getattr(profile, name) is None]
    if missing and len(missing) < len(COIL):
        raise FieldRefusal(missing[0], f"give all of {', '.join(COIL)}, or none")


def load_profiles(batch: Batch) -> None:
    usual_spelling = Spellings(database.distinct(Profile, "profile"))
    entries = [
        (
            row.line,
            row.given(*COIL, "volt_ratio", "stability_limit")
            | row.given("schedule", empty="")
            | {"profile": usual_spelling(row["profile"])},
        )
        for row in batch.rows
    ]
    upsert(batch, Profile, ["profile"], entries, Profile.objects.all(), _verify_profile)


def _verify_tolerance(tolerance: Tolerance) -> None:
    low, high = tolerance.low, tolerance.high
    if low is not None and high is not None and low > high:
        raise FieldRefusal("high", f"{high:g} is below the low limit, {low:g}")
    if tolerance.quantity == "sensitivity" and not tolerance.unit:
        raise FieldRefusal("unit", "a sensitivity needs its unit, such as mV/nm")
    if tolerance.quantity == "gain_change" and tolerance.unit != "%":
        raise FieldRefusal("unit", "a change of gain is in %")


def load_tolerances(batch: Batch) -> None:
    usual_spelling = Spellings(database.distinct(Tolerance, "profile"))
    entries = [
        (
            row.line,
            row.given("quantity", "nominal", "low", "high", "period_s")
            | row.given("unit", empty="")
            | {"profile": usual_spelling(row["profile"])},
        )
        for row in batch.rows
    ]
    key = ["profile", "quantity"]
    upsert(batch, Tolerance, key, entries, Tolerance.objects.all(), _verify_tolerance)
    if batch.updated:
        batch.warn("a changed tolerance applies to results from now on; past judgements stand")


def _constant(name: str, *headed: str) -> Column:
    [field] = (field for field in Profile._meta.fields if field.name == name)
    return Column(name, Number(1e-12, 1e12), str(field.help_text), units=headed)


def _verify_numbers(record: Profile | Tolerance) -> None:
    for name, value in history.snapshot(record).items():
        if isinstance(value, float) and not abs(value) <= 1e30:
            raise FieldRefusal(name, f"{value} is not a usable number")


TOLERANCES = Kind(
    "tolerances",
    "The limits that calibration results are judged by.",
    (
        Column(
            "profile",
            text(40),
            "As in the inventory; for channels without one, their system.",
            required=True,
        ),
        Column(
            "quantity",
            columns.choice(list(QUANTITIES)),
            f"One of {', '.join(QUANTITIES)}.",
            required=True,
        ),
        Column("nominal", Number(), "The value aimed at."),
        Column(
            "low",
            Number(),
            "The lowest value within tolerance.",
            aliases=("min", "minimum", "lower"),
        ),
        Column(
            "high",
            Number(),
            "The highest value within tolerance.",
            aliases=("max", "maximum", "upper"),
        ),
        Column(
            "unit", kinds.unit, "Such as mV/nm. Required for a sensitivity.", aliases=("units",)
        ),
        Column(
            "period_s",
            Number(0),
            "The test signal's period, in seconds.",
            aliases=("period",),
            units=("s",),
        ),
    ),
    load_tolerances,
    max_rows=MAX_HELD_ROWS,
)

PROFILES = Kind(
    "profiles",
    "How often each profile is calibrated, and the constants of its coil.",
    (
        TOLERANCES.columns[0],
        Column("schedule", columns.choice(Schedule.values), "daily, weekly or monthly."),
        _constant("mass_kg", "kg"),
        _constant("motor_constant", "n/a"),
        _constant("amps_per_volt", "a/v"),
        _constant("volt_ratio"),
        _constant("stability_limit"),
    ),
    load_profiles,
    max_rows=MAX_HELD_ROWS,
)

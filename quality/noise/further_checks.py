"""A day's gain, sample rate and header flags, as its page and the API show them."""

from typing import Any

from arraycenter.output.shape import Column, Table
from quality.models import CheckResult, NoiseDay, Verdict
from quality.noise import gain_steps, limits

# Why a quantity may have no result.
_NEEDS = {
    "gain": (
        f"It needs a seismometer's level at 4 to 8 s, and {limits.FEWEST_HISTORY_DAYS} earlier "
        f"days in common with {gain_steps.FEWEST_WITNESSES} stations within {limits.WITNESS_KM} "
        "km. It is checked once no day waits."
    ),
    "sample_rate": (
        f"It needs {limits.FEWEST_HOURS} hours of data, and a sample rate in the inventory."
    ),
    "time_flags": (
        f"It needs {limits.FEWEST_HOURS} hours of data from a datalogger that flags its clock as "
        "locked or its time as suspect. Many never do."
    ),
}
_FIELDS = ("verdict", "value", "low", "high", "unit", "words")


def of_day(day: NoiseDay) -> dict[str, dict[str, Any]]:
    """Return each quantity's result. One that is missing is unknown, and says what it needs."""
    results = {
        quantity: CheckResult(verdict=Verdict.UNKNOWN, words=needs)
        for quantity, needs in _NEEDS.items()
    }
    stored = CheckResult.objects.filter(channel=day.channel_id, quantity__in=_NEEDS, time=day.start)
    results.update((result.quantity, result) for result in stored)
    return {
        quantity: {name: getattr(result, name) for name in _FIELDS}
        for quantity, result in results.items()
    }


def table(day: NoiseDay) -> Table:
    rows = [
        {
            "check": _title(quantity),
            "state": result["verdict"],
            "value": None if result["value"] is None else f"{result['value']:g} {result['unit']}",
            "limit": _limit(result["low"], result["high"]),
            "remarks": result["words"],
        }
        for quantity, result in of_day(day).items()
    ]
    columns = (
        Column("check"),
        Column("state", kind="state"),
        Column("value"),
        Column("limit"),
        Column("remarks", kind="prose"),
    )
    return Table("further_checks", "Gain and record headers", columns, rows)


def describe_flags(day: NoiseDay) -> str:
    """Return a sentence that counts the flags in the day's records."""
    if day.records is None:
        return "The flags in this day's records were not counted."
    if not day.records:
        return "This day has no miniSEED records whose flags could be counted."
    counts = [
        f"{name.replace('_', ' ')} in {count['records']:,} ({count['time_pct']:.3g} % of the time)"
        for name, count in sorted(day.flags.items())
    ]
    return f"Flags in the day's {day.records:,} records: {', '.join(counts) or 'none'}."


def _title(quantity: str) -> str:
    return quantity.replace("_", " ").capitalize()


def _limit(low: float | None, high: float | None) -> str | None:
    if high is None:
        return None
    return f"at most {high:g}" if low is None else f"{low:g} to {high:g}"

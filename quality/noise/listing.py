"""The list of checked days, and one day's checks."""

from datetime import datetime, timedelta

from django.db.models import DateTimeField, ExpressionWrapper, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from arraycenter.output.shape import Column, Table
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from quality.listing import ByChannel
from quality.models import CheckResult, NoiseDay, Verdict
from quality.noise import limits, rules
from waveforms import spans

_COMPARISONS = {
    rules.HISTORY: "its own history",
    rules.NEIGHBOURS: "its neighbours",
    rules.HIGH_MODEL: "the high-noise model",
}


def noise_days() -> QuerySet[NoiseDay]:
    """Return the checked days, the latest first and the failures first within a date.

    The failures lead because "failed" sorts before "passed" and "unknown". Each day has the
    verdict of the gain check as `gain`.
    """
    next_day = ExpressionWrapper(OuterRef("date") + timedelta(days=1), DateTimeField())
    gains = CheckResult.objects.filter(
        channel=OuterRef("channel"), quantity="gain", time__gte=OuterRef("date"), time__lt=next_day
    )
    gain = Coalesce(Subquery(gains.values("verdict")[:1]), Value(Verdict.UNKNOWN.value))
    days = NoiseDay.objects.annotate(gain=gain)
    return days.select_related("channel").order_by("-date", "state", "channel__code")


def _remarks(day: NoiseDay) -> str:
    if not day.checks:
        return "Too little data to judge." if day.stamp else day.note
    if day.state == Verdict.UNKNOWN and "noise" in day.unchecked:
        return f"Its noise was not judged. {day.unchecked['noise']}"
    return day.remarks


def _not_checked(day: NoiseDay) -> str:
    if not day.checks:
        return "all"
    return ", ".join(quantity.replace("_", " ") for quantity in day.unchecked)


class NoiseDayFilters(ByChannel):
    state = filters.choice("state", "State", Verdict.choices)

    @classmethod
    def get_filters(cls) -> object:
        return super().get_filters() | {
            "from": filters.Time(label="From (UTC)", method="from_day"),
            "to": filters.Time(label="To (UTC)", method="to_day"),
        }

    def from_day(self, rows: QuerySet[NoiseDay], _: str, time: datetime) -> QuerySet[NoiseDay]:
        return rows.filter(date__gte=time.date())

    def to_day(self, rows: QuerySet[NoiseDay], _: str, time: datetime) -> QuerySet[NoiseDay]:
        return rows.filter(date__lte=spans.date_of(spans.micros(time) - 1))


NOISE_DAYS = Listing(
    "Noise checks",
    NoiseDayFilters,
    [
        Column("date", kind="date", link="get_absolute_url", sort="date"),
        Column("channel", kind="code", source="channel.code", sort="channel__code"),
        Column("state", kind="state", sort="state"),
        Column("hours", "Checked", "number", "h", 1),
        Column("flat_pct", "Flat", "number", "%", 0, sort="flat_pct"),
        Column("clipped_pct", "Hours clipped", "number", "%", 0, sort="clipped_pct"),
        Column("spikes", kind="count", sort="spikes"),
        Column("over_low_model_db", "Over NLNM", "number", "dB", 1, sort="over_low_model_db"),
        Column("basis"),
        Column("remarks", kind="prose", source=_remarks),
        Column("note", shown=False),
        Column("unchecked", "Not checked", source=_not_checked),
        Column("gain", kind="state"),
    ],
    "No day has been checked yet. Each is checked once its waveform archive is scanned.",
    "noise/days.html",
)


def caveats(day: NoiseDay) -> list[str]:
    """Return sentences on the checks that were not made, and on what the noise was held against."""
    if not day.checks:
        return []
    sentences = [
        f"{quantity.replace('_', ' ').capitalize()} was not checked. {reason}"
        for quantity, reason in day.unchecked.items()
    ]
    if compared := day.checks.get("noise", {}).get("compared"):
        names = " and ".join(_COMPARISONS[name] for name in compared)
        sentences.append(f"Its noise was compared with {names}.")
    return sentences


def checks(day: NoiseDay) -> Table:
    rows = []
    for quantity, (low, high, unit) in limits.LIMITS.items():
        check = day.checks.get(quantity)
        bounds = f"at most {high}" if low is None else f"at least {low}"
        if low is not None and high is not None:
            bounds = f"{low} to {high}"
        rows.append(
            {
                "check": quantity.replace("_", " ").capitalize(),
                "state": rules.check_state(check),
                "value": check["value"] if check else None,
                "limit": f"{bounds} {unit}",
            }
        )
    columns = (
        Column("check"),
        Column("state", kind="state"),
        Column("value", kind="number", digits=1),
    )
    return Table("checks", "Checks", (*columns, Column("limit")), rows)

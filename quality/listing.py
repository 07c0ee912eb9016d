"""The lists of findings and of checked days, for pages, exports and the API."""

from datetime import datetime

from django.db.models import Case, QuerySet, When

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from quality import evidence
from quality.models import Finding, NoiseDay
from quality.models.events import Verdict
from stations import filters as by
from waveforms import spans


def findings() -> QuerySet[Finding]:
    """Those that wait for an operator first, then the defects."""
    urgency = Case(
        When(state=Finding.State.SUSPICION, then=0),
        When(state=Finding.State.DEFECTIVE, then=1),
        default=2,
    )
    return Finding.objects.select_related("channel").order_by(urgency, "-last", "-id")


def noise_days() -> QuerySet[NoiseDay]:
    """Within a day the failures come first, which is also how the words sort."""
    return NoiseDay.objects.select_related("channel").order_by("-date", "state", "channel__code")


def _remarks(day: NoiseDay) -> str:
    if day.checks:
        return day.remarks
    return "Too little data to judge." if day.stamp else day.note


class _ChannelFilters(filters.Filters):
    network = by.network("channel__station__code")
    group = filters.text("channel__station__group", "Group")
    station = by.station("channel__station__code")
    channel = by.channel("channel__code")


class FindingFilters(_ChannelFilters):
    start_field, end_field = "first", "ended"
    state = filters.choice("state", "State", Finding.State.choices)
    quantity = filters.choice(
        "quantity", "Check", [(q, q.replace("_", " ").capitalize()) for q in evidence.QUANTITIES]
    )


class NoiseDayFilters(_ChannelFilters):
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


FINDINGS = Listing(
    "Findings",
    FindingFilters,
    [
        Column("state", kind="state", sort="state"),
        Column("channel", link="get_absolute_url", source="channel.code", sort="channel__code"),
        Column("quantity", "Check", source="quantity_name", sort="quantity"),
        Column("words", "Found", "prose"),
        Column("count", "Failures", "count", sort="count"),
        Column("first", kind="time", sort="first"),
        Column("last", "Latest", "time", sort="last", aged=True),
        Column("ended", kind="time", shown=False),
        Column("confirmed", shown=False),
    ],
    "No check has failed. Channels are checked every day once their archive is scanned, and on "
    "each earthquake that the array detects.",
    "quality/findings.html",
)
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
    ],
    "No day has been checked yet. Each is checked once its waveform archive is scanned.",
    "quality/days.html",
)

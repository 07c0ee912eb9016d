"""The list of findings, for pages, exports and the API."""

from django.db.models import Case, QuerySet, When

from arraycenter import glossary
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from quality import evidence
from quality.models import Finding
from stations import filters as by


def findings() -> QuerySet[Finding]:
    """Return all findings: the suspicions first, then the open defects, then the rest."""
    urgency = Case(
        When(state=Finding.State.SUSPICION, then=0),
        When(state=Finding.State.DEFECTIVE, then=1),
        default=2,
    )
    return Finding.objects.select_related("channel").order_by(urgency, "-last", "-id")


class ByChannel(filters.Filters):
    network = by.network("channel__station__code")
    group = filters.text("channel__station__group", "Group")
    station = by.station("channel__station__code")
    channel = by.channel("channel__code")


class FindingFilters(ByChannel):
    start_field, end_field = "first", "ended"
    state = filters.choice(
        "state", "State", [(s, glossary.state_word(s).capitalize()) for s in Finding.State.values]
    )
    quantity = filters.choice(
        "quantity", "Check", [(q, q.replace("_", " ").capitalize()) for q in evidence.QUANTITIES]
    )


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

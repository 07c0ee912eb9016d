"""The lists of issues and subscriptions, with their filters."""

from django.db.models import Q

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from reports.regular_reports import CHOICES


class SeriesFilters(filters.Filters):
    report = filters.choice("report", "Report", CHOICES)
    network = filters.name("network", "Network")
    group = filters.name("group", "Group")


class IssueFilters(SeriesFilters):
    start_field, end_field = "start", "end"
    state = filters.by_condition(
        "State",
        {
            "current": Q(superseded=False, changes=[]),
            "outdated": Q(superseded=False) & ~Q(changes=[]),
            "superseded": Q(superseded=True),
        },
    )


class SubscriptionFilters(SeriesFilters):
    q = filters.search("email", "person__username", "person__email")


ISSUES = Listing(
    "Issued reports",
    IssueFilters,
    [
        Column("period", source="label", link="get_absolute_url", sort="end"),
        Column("report", kind="code", source="series.title", sort="report"),
        Column("scope", source=lambda issue: str(issue.scope)),
        Column("issue", kind="code", source="numbering", sort="number"),
        Column("summary", kind="prose"),
        Column("state", kind="state"),
        Column("issued", kind="time", sort="issued"),
    ],
    "Nothing has been issued yet. A report is kept here once it is mailed to a subscriber.",
    "reports/archive.html",
)

SUBSCRIPTIONS = Listing(
    "Subscriptions",
    SubscriptionFilters,
    [
        Column("address", source=lambda s: s.address or str(s.person), link="get_absolute_url"),
        Column("person", source="person.username"),
        Column("report", source="series.title", sort="report"),
        Column("scope", source=lambda subscription: str(subscription.scope)),
        Column("timing", "When", "prose"),
        Column("next_due", "Next", "time", aged=True),
        Column("state", kind="state"),
    ],
    "No report is mailed to anyone here yet. Subscribe, and the latest one is sent at once.",
    "reports/subscriptions.html",
)

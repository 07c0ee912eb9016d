from django.db.models import Q, QuerySet

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from calibrations.models import QUANTITIES, Result
from stations import filters as by


def results() -> QuerySet[Result]:
    return Result.objects.select_related("channel")


class ResultFilters(filters.Filters):
    start_field = "time"
    station = by.station("channel__station__code")
    channel = by.channel("channel__code")
    profile = filters.text("profile", "Profile")
    quantity = filters.choice(
        "quantity", "Quantity", [(q, q.replace("_", " ")) for q in QUANTITIES]
    )
    verdict = filters.by_condition(
        "Verdict",
        {
            "outside": Q(within=False, adjusted=False),
            "within": Q(within=True),
            "adjusted": Q(adjusted=True),
            "unjudged": Q(within=None),
        },
    )


class ToleranceFilters(filters.Filters):
    profile = filters.text("profile", "Profile")


RESULTS = Listing(
    "Calibrations",
    ResultFilters,
    [
        Column("time", kind="time", sort="time"),
        Column(
            "channel", source="channel.code", link="channel.get_absolute_url", sort="channel__code"
        ),
        Column("program"),
        Column("profile", sort="profile"),
        Column("quantity", sort="quantity"),
        Column("value", kind="number", sort="value"),
        Column("low", kind="number"),
        Column("high", kind="number"),
        Column("unit"),
        Column("verdict", kind="state"),
    ],
    "There is no calibration result yet. Import tolerances, then results.",
    "calibrations/results.html",
)

TOLERANCES = Listing(
    "Tolerances",
    ToleranceFilters,
    [
        Column("profile", sort="profile"),
        Column("quantity", sort="quantity"),
        *(Column(name, kind="number") for name in ("nominal", "low", "high")),
        Column("unit"),
        Column("period_s", "Test period", "number", "s"),
    ],
    "There are no tolerances yet, so no result can be judged. Import them.",
)

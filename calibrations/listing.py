"""The lists of the calibration pages: their filters and columns."""

import django_filters
from django.db.models import Q, QuerySet
from django.forms import HiddenInput

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from calibrations import analysis_summary
from calibrations.analysis.measurement import METHODS
from calibrations.models import OUTSIDE, QUANTITIES, Analysis, Result
from stations import filters as by


def results(*, voided: bool = False) -> QuerySet[Result]:
    rows = Result.everything.exclude(voided="") if voided else Result.objects.all()
    return rows.select_related("channel")


def analyses() -> QuerySet[Analysis]:
    return Analysis.objects.select_related("channel").defer("plot")


class ResultFilters(filters.Filters):
    start_field = "time"
    network = by.network("channel__station__code")
    group = filters.text("channel__station__group", "Group")
    station = by.station("channel__station__code")
    channel = by.channel("channel__code")
    profile = filters.text("profile", "Profile")
    quantity = filters.choice(
        "quantity", "Quantity", [(q, q.replace("_", " ")) for q in QUANTITIES]
    )
    verdict = filters.by_condition(
        "Verdict",
        {
            "outside": OUTSIDE,
            "within": Q(within=True) & ~OUTSIDE,
            "adjusted": Q(adjusted=True),
            "unjudged": Q(within=None),
            "voided": ~Q(voided=""),
        },
    )


class ToleranceFilters(filters.Filters):
    profile = filters.text("profile", "Profile")


class AnalysisFilters(filters.Filters):
    start_field = "start"
    station = by.station("channel__station__code")
    channel = by.channel("code")
    method = filters.choice("method", "Method", [(m, m) for m in METHODS])
    state = filters.by_condition(
        "State",
        {
            "completed": Q(reason=""),
            "inconclusive": ~Q(reason=""),
            "reversed": Q(polarity="reversed"),
            "baseline": Q(baseline=True),
        },
    )
    run = django_filters.NumberFilter("run_id", label="Upload", widget=HiddenInput, max_value=2**62)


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
        Column("value", kind="number", link="get_absolute_url", sort="value"),
        Column("uncertainty", kind="number", shown=False),
        Column("adjusted", shown=False),
        Column("after", kind="number", shown=False),
        Column("low", kind="number"),
        Column("high", kind="number"),
        Column("unit"),
        Column("verdict", kind="state"),
        Column("voided", shown=False),
    ],
    "There is no calibration result yet. Import tolerances, then results.",
    "calibrations/results.html",
    imports="calibrations",
)

# The columns of RESULTS that are shown beside an analysis.
JUDGED = ["quantity", "value", "low", "high", "unit", "verdict"]

TOLERANCES = Listing(
    "Tolerances",
    ToleranceFilters,
    [
        Column("profile", sort="profile"),
        Column("quantity", link="get_absolute_url", sort="quantity"),
        *(Column(name, kind="number") for name in ("nominal", "low", "high")),
        Column("unit"),
        Column("period_s", "Test period", "number", "s"),
    ],
    "There are no tolerances yet, so no result can be judged. Import them.",
    "calibrations/tolerances.html",
    imports="tolerances",
)

PROFILES = Listing(
    "Profiles",
    ToleranceFilters,
    [
        Column("profile", link="get_absolute_url", sort="profile"),
        Column("schedule"),
        Column("mass_kg", "Mass", "number", "kg"),
        Column("motor_constant", kind="number", unit="N/A"),
        Column("amps_per_volt", "Coil current", "number", "A/V"),
        Column("volt_ratio", kind="number"),
        Column("stability_limit", kind="number"),
    ],
    "No profile is set up. Add one to give its channels a schedule, or their coil's constants.",
    "calibrations/profiles.html",
    imports="profiles",
)

ANALYSES = Listing(
    "Recordings",
    AnalysisFilters,
    [
        Column("start", kind="time", link="get_absolute_url", sort="start"),
        Column("channel", source="code", link="channel.get_absolute_url", sort="code"),
        Column("method", sort="method"),
        Column("state", kind="state"),
        Column("measured", kind="prose", source=analysis_summary.summary),
        Column("polarity", sort="polarity"),
        Column("baseline", source=lambda analysis: analysis.baseline or None),
    ],
    "No recording has been analysed yet. Upload a drive signal and the sensors' output.",
    "calibrations/analyses.html",
)

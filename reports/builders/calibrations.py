"""Statistics of each day's sensitivity run, per tolerance profile."""

from datetime import timedelta

from arraycenter.output.shape import Column, Headline, Report
from arraycenter.periods import Period
from calibrations import daily, plots
from reports.builders import testing
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    runs = daily.last_of_day(testing.results(period, scope).filter(quantity="sensitivity"))
    table = daily.table(runs)
    verdicts = [within for outcomes in runs.values() for _, within in outcomes]
    return Report(
        "calibrations",
        KIND.title,
        period,
        [table],
        [
            Headline(
                Column("runs", kind="count"),
                len(runs),
                f"with {len(verdicts):,} results",
                rows_behind("calibrations", period, quantity="sensitivity"),
            ),
            Headline(
                daily.WITHIN,
                daily.share(verdicts),
                "of the results judged",
                rows_behind("calibrations", period, quantity="sensitivity", verdict="outside"),
            ),
        ],
        [
            plots.spread(
                f"{profile} sensitivity",
                [row for row in table.rows if (row["profile"], row["unit"]) == (profile, unit)],
                "date",
            )
            for profile, unit in sorted({key[1:] for key in runs})
        ],
    )


KIND = ReportKind(
    "Calibration runs",
    "Mean, spread and extremes of each day's sensitivities, per profile.",
    build,
    timedelta(days=120),
)

"""Statistics of each day's sensitivity run, per tolerance profile."""

from datetime import timedelta

from arraycenter.output.shape import Column, Headline, Report
from arraycenter.periods import Period
from calibrations import daily_runs, plots
from reports.builders import missed_tests
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    runs = daily_runs.last_of_day(
        missed_tests.results(period, scope).filter(quantity="sensitivity")
    )
    table = daily_runs.table(runs)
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
                daily_runs.WITHIN,
                daily_runs.share(verdicts),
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

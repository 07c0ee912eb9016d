"""Failures, MTBF, repairs and spares: of the array, its systems, its equipment and its units."""

from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from django.db.models import Min
from django.urls import reverse

from arraycenter.output.figures import Figure
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from maintenance import failure_trend, failures, listing, mtbf, orders, plots
from maintenance.equipment import stock
from maintenance.failures import Failure
from maintenance.models import FailureType, Unit, WorkOrder
from reports.builders import period_queries
from reports.catalogue import ReportKind
from reports.mail_text import counted
from stations.scope import WHOLE_ARRAY, Scope

Row = dict[str, Any]
# The filters that pick a row's orders, and its failures since records began.
Group = tuple[dict[str, Any], list[Failure]]

COUNT = Column("failures", kind="count")
MTBF = Column("mtbf_hours", "MTBF", "number", "h", 2)
EVER = Column("long_term_failures", "Long-term failures", "count")
LONG_MTBF = Column("long_term_mtbf_hours", "Long-term MTBF", "number", "h", 2)
MEDIAN = Column("median_repair_hours", "Median time to repair", "number", "h", 1)
MEAN = Column("mean_repair_hours", "Mean time to repair", "number", "h", 1)
BACKLOG = Column("backlog_end", "Backlog at end", "count")
FIGURES = (
    COUNT,
    Column("failures_per_hour", "Rate", "number", "per h", 5),
    MTBF,
    Column("mtbf_low_hours", "90 % from", "number", "h", 2),
    Column("mtbf_high_hours", "90 % to", "number", "h", 2),
    EVER,
    LONG_MTBF,
    Column("long_term_mtbf_low_hours", "Long-term 90 % from", "number", "h", 2, shown=False),
    Column("long_term_mtbf_high_hours", "Long-term 90 % to", "number", "h", 2, shown=False),
    Column("trend", kind="state"),
    Column("laplace_score", kind="number", shown=False),
    Column("ageing_p", kind="number", shown=False),
)
REPAIRS = (
    Column("backlog_start", "Backlog at start", "count"),
    Column("detected", kind="count"),
    Column("corrected", kind="count"),
    BACKLOG,
    MEDIAN,
    MEAN,
)
PER_UNIT = (
    Column("make"),
    Column("model"),
    Column("units", kind="count"),
    Column("unit_hours", "Installed", "number", "unit-h", 0),
    COUNT,
    Column("per_unit_mtbf_hours", "Per-unit MTBF", "number", "h", 0),
    Column("per_unit_mtbf_low_hours", "90 % from", "number", "h", 0),
    Column("per_unit_mtbf_high_hours", "90 % to", "number", "h", 0),
    Column("long_term_per_unit_mtbf_hours", "Long-term per-unit MTBF", "number", "h", 0),
)
SPARES = (
    COUNT,
    Column("lead_days", "Lead time", "count", "days"),
    Column("expected_failures", "Expected in it", "number", digits=2),
    Column("spares", "Spares needed", "count"),
    Column("spares_high", "At the highest likely rate", "count"),
)
_SYSTEM, _KIND = Column("system"), Column("equipment")
AGAIN = (COUNT, EVER, Column("last_failure", kind="time"))


@dataclass(frozen=True)
class _Study:
    period: Period
    ever: Period
    scope: Scope
    lead_days: int

    def links(self, subject: dict[str, Any]) -> dict[str, str]:
        """Return, by column key, the address of the work orders behind a row's figure."""
        filters = {"failure_type": "failures"} | {k: v or "-" for k, v in subject.items()}
        filters |= self.scope.query
        flow = listing.flow_links(self.period, **filters)
        overall = listing.list_url(**filters, **self.ever.query)
        keys = [c.key for c in (*FIGURES, *PER_UNIT[5:], *SPARES, *AGAIN)]
        return (
            {key: overall if "long_term" in key else flow["initiated"] for key in keys}
            | dict.fromkeys(("corrected", MEDIAN.key, MEAN.key), flow["completed"])
            | {"detected": flow["initiated"], "last_failure": overall, "trend": ""}
            | {"lead_days": reverse("lead-time")}
            | flow
        )

    def rows(self, groups: list[Group]) -> list[Row]:
        """Return a row of figures for each group, sorted with the most failures first."""
        verdicts = failures.trends((group for _, group in groups), self.period)
        rows = [
            {key: value or "Unspecified" for key, value in subject.items()}
            | failures.rates(group, self.period, self.ever)
            | failures.repairs(group, self.period)
            | verdict
            | {LINKS: self.links(subject)}
            for (subject, group), verdict in zip(groups, verdicts, strict=True)
        ]
        return sorted(rows, key=lambda row: -row["failures"])

    def spares(self, estimate: Row, working: float = 1) -> Row:
        """Return the failures expected in the lead time, and the spares that cover them.

        The estimate's rate is multiplied by `working`, the number of units exposed to failure.
        """
        hours = 24 * self.lead_days * working
        expected = estimate["failures_per_hour"] * hours
        return {
            "lead_days": self.lead_days,
            "expected_failures": expected,
            "spares": mtbf.spares(expected),
            "spares_high": mtbf.spares(hours / estimate["mtbf_low_hours"]),
        }


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    record = failures.on_record(period, scope)
    study = _Study(period, failures.long_term(record, period), scope, stock.lead_days())
    by_system = failures.grouped(record, lambda failure: failure.system)
    by_kind = failures.grouped(record, lambda failure: (failure.system, failure.equipment))
    # What has failed at some time, or has channels, is listed even when it did not fail now.
    running = period_queries.epochs(period, scope).values_list("system", flat=True).distinct()
    names = sorted({*by_system, *running})
    [array] = study.rows([({}, record)])
    systems = study.rows([({"system": name}, by_system[name]) for name in names])
    equipment = study.rows(
        [({"system": s, "equipment": e}, group) for (s, e), group in sorted(by_kind.items()) if e]
    )
    service = stock.service_hours(period, scope, study.ever.span[0])
    models = _models(study, record, service)
    tables = [
        Table("array", "The array", (*FIGURES, *REPAIRS), [array], single=True),
        Table(
            "systems",
            "Systems",
            (_SYSTEM, *FIGURES),
            systems,
            f"The long term is {study.ever}. The trend is the Laplace test over it; at constant "
            "rates, the chance of a false flag in one table is at most "
            f"{100 * failure_trend.LEVEL:g} %.",
        ),
        Table(
            "equipment",
            "Equipment",
            (_SYSTEM, _KIND, *FIGURES),
            equipment,
            "Each MTBF is for that kind of equipment as a whole, not per unit.",
        ),
        _failure_types(study, record),
        Table(
            "repairs",
            "Failures detected, corrected and in backlog",
            (_SYSTEM, *REPAIRS),
            [row for row in systems if row["backlog_start"] or row["detected"]],
            "Time to repair runs from opening to completion, for those corrected in the period.",
        ),
        Table(
            "models",
            "Per-unit MTBF, from installed hours",
            PER_UNIT,
            models,
            f"Of the period's {array['failures']:,} failures, "
            f"{sum(row['failures'] for row in models):,} are tied to these models.",
            "No unit was installed in this period. Import your equipment to get these figures.",
        ),
        *_repeats(study, record, service),
        *_spares(study, equipment, models),
    ]
    return Report(
        "reliability",
        KIND.title,
        period,
        tables,
        _headlines(array, study),
        _figures(study, record, array, systems, equipment),
        _cautions(study, service, [array, *systems, *equipment]),
    )


def _failure_types(study: _Study, record: list[Failure]) -> Table:
    by_type = failures.grouped(record, lambda failure: failure.failure_type)
    types = study.rows([({"failure_type": n}, by_type[n]) for n in FailureType.values])
    for row in types:
        row["meaning"] = FailureType(row["failure_type"]).label[2:]
    return Table(
        "failure_types",
        "Failure types",
        (Column("failure_type", "Type", "code"), Column("meaning"), *FIGURES),
        sorted(types, key=lambda row: row["failure_type"]),
    )


def _spares(study: _Study, equipment: list[Row], models: list[Row]) -> list[Table]:
    return [
        Table(
            "spares",
            "Spares by kind of equipment",
            (_SYSTEM, _KIND, *SPARES),
            [row | study.spares(row) for row in equipment if row["failures"]],
            "Enough to last the lead time with 95 % confidence, if each failure takes one. The "
            "highest likely rate is that at the low end of the MTBF's interval.",
        ),
        Table(
            "model_spares",
            "Spares by model",
            (
                *PER_UNIT[:2],
                Column("installed", kind="count"),
                *SPARES,
                Column("in_stock", "In stock now", "count"),
            ),
            [row for row in models if row["installed"]],
            "For the units installed at the period's end, at their rate in the period.",
        ),
    ]


def _models(study: _Study, record: list[Failure], service: stock.ServiceHours) -> list[Row]:
    by_product, rows = failures.grouped(record, lambda failure: failure.product), []
    for product, fleet in sorted(service.fleets.items()):
        if not fleet.hours:
            continue
        group = by_product[product]
        now = asdict(mtbf.estimate(failures.count(group, study.period), fleet.hours))
        units = listing.list_url("equipment", make=fleet.make or "-", model=fleet.model)
        history = listing.list_url("installations", make=fleet.make or "-", model=fleet.model)
        rows.append(
            {name: getattr(fleet, name) for name in ("make", "model", "installed", "in_stock")}
            | {"units": len(fleet.units), "unit_hours": fleet.hours, "failures": now["failures"]}
            | {f"per_unit_{key}": value for key, value in now.items()}
            | {"long_term_per_unit_mtbf_hours": fleet.hours_ever / len(group) if group else None}
            | study.spares(now, fleet.installed)
            | {
                LINKS: study.links({"product": product})
                | {"model": units, "in_stock": f"{units}&status=spare", "unit_hours": history}
            }
        )
    return sorted(rows, key=lambda row: (-row["failures"], -row["unit_hours"]))


def _repeats(study: _Study, record: list[Failure], service: stock.ServiceHours) -> list[Table]:
    def repeat_rows(groups: list[Group]) -> list[Row]:
        rows = [
            subject
            | {
                "failures": recent,
                EVER.key: len(its_failures),
                "last_failure": its_failures[-1].opened,
            }
            | {LINKS: study.links({key: value for key, value in subject.items() if value})}
            for subject, its_failures in groups
            if len(its_failures) > 1 and (recent := failures.count(its_failures, study.period))
        ]
        return sorted(rows, key=lambda row: (-row["failures"], -row[EVER.key]))

    by_unit = failures.grouped(record, lambda failure: failure.unit_id)
    units = repeat_rows(
        [({"unit": pk}, its_failures) for pk, its_failures in by_unit.items() if pk]
    )
    unit_by_id = Unit.objects.in_bulk([row["unit"] for row in units])
    for row in units:
        unit = unit_by_id[row["unit"]]
        row |= {name: getattr(unit, name) for name in ("make", "model", "serial")}
        row["unit_hours"] = service.unit_hours.get(unit.pk, 0.0)
        row[LINKS] |= dict.fromkeys(("serial", "unit_hours"), unit.get_absolute_url())
    by_channel = failures.grouped(record, lambda failure: failure.channel)
    channels = repeat_rows(
        [({"channel": code}, its_failures) for code, its_failures in by_channel.items() if code]
    )
    rule = "Those with a failure in the period, and at least two in the long term."
    return [
        Table(
            "repeat_units",
            "Units that fail again and again",
            (
                Column("serial"),
                *PER_UNIT[:2],
                Column("unit_hours", "Installed, long term", "number", "h", 0),
                *AGAIN,
            ),
            units,
            rule,
        ),
        Table(
            "repeat_channels",
            "Channels that fail again and again",
            (Column("channel"), *AGAIN),
            channels,
            rule,
        ),
    ]


def has_record(period: Period, scope: Scope) -> bool:
    """Return whether any work order was opened by the period's end, which could show a failure."""
    return WorkOrder.objects.filter(scope.reaching(), opened__lt=period.end).exists()


def _untyped(study: _Study) -> int:
    opened = {"opened__gte": study.period.start, "opened__lt": study.period.end}
    return orders.counted().filter(study.scope.reaching(), failure_type=None, **opened).count()


def _headlines(array: Row, study: _Study) -> list[Headline]:
    low, high = (MTBF.show(array[f"mtbf_{edge}_hours"]) for edge in ("low", "high"))
    verdict = "too few failures for a trend" if array["trend"] == "too few" else array["trend"]
    mean = f"mean {MEAN.show(array[MEAN.key])} h" if array["corrected"] else "none was corrected"
    untyped = _untyped(study)
    aside = f"; not counting {counted(untyped, 'order')} with no failure type" if untyped else ""
    details = {
        COUNT: f"in {study.period.hours:,.0f} h{aside}",
        MTBF: f"90 %: {low} to {high} h" if array["failures"] else f"no failure; at least {low} h",
        LONG_MTBF: f"since {study.ever.start:%Y-%m-%d}; {verdict}",
        MEDIAN: mean,
        BACKLOG: f"{array['backlog_start']:,} at start, {array['corrected']:,} corrected",
    }
    if not has_record(study.period, study.scope):
        details[MTBF] = details[LONG_MTBF] = "unknown: no work order is on record"
    return [Headline(c, array[c.key], detail, array[LINKS][c.key]) for c, detail in details.items()]


def _figures(
    study: _Study, record: list[Failure], array: Row, systems: list[Row], equipment: list[Row]
) -> list[Figure]:
    causes = []
    for system in systems:
        kinds = [row for row in equipment if row["system"] == system["system"] and row["failures"]]
        causes += [
            (f"{row['system']}: {row['equipment']}", row["failures"], row[LINKS]["failures"])
            for row in kinds
        ]
        if rest := system["failures"] - sum(row["failures"] for row in kinds):
            name = f"{system['system']}: unspecified" if kinds else system["system"]
            causes.append((name, rest, f"{system[LINKS]['failures']}&equipment=-"))
    drawn = [plots.pareto("Pareto of failures", causes)] if array["failures"] else []
    if record:
        drawn.append(plots.accumulation([f.opened for f in record], study.period, study.ever))
    return drawn


def _ageing_cautions(rows: list[Row]) -> list[str]:
    ageing = [
        " ".join(row[key] for key in ("system", "equipment") if key in row) or "the array"
        for row in rows
        if row["trend"] == "ageing"
    ]
    if not ageing:
        return []
    return [
        f"Ageing: failures come ever faster for {', '.join(ageing)}. There, the MTBF and the "
        "spares, which assume a constant rate, flatter the present."
    ]


def _cautions(study: _Study, service: stock.ServiceHours, rows: list[Row]) -> list[str]:
    period = study.period
    cautions = _ageing_cautions(rows)
    first = WorkOrder.objects.filter(study.scope.reaching()).aggregate(first=Min("opened"))["first"]
    if first is None or first >= period.end:
        cautions.append(
            "No work order is on record up to this period's end. The lower bounds of the MTBF "
            "hold only if a failure would have been recorded."
        )
    elif first - period.start > (period.end - period.start) / 5:
        cautions.append(
            f"The first work order on record is of {first:%Y-%m-%d}. If records begin there, the "
            "MTBFs are too long: begin the period there too."
        )
    # Beside failures, orders without a type are likely to be routine work.
    if not rows[0]["failures"] and (count := _untyped(study)):
        subject = "1 work order has" if count == 1 else f"{count:,} work orders have"
        cautions.append(
            f"{subject} no failure type, and no figure here counts such orders. Give a type to "
            "each that repaired a fault. The work orders report counts them all."
        )
    if undated := sum(fleet.undated for fleet in service.fleets.values()):
        cautions.append(f"Installations with no start count from the period's start: {undated:,}.")
    return cautions


KIND = ReportKind(
    "Reliability",
    "Failures, the time between them and to repair them, ageing, and the spares needed.",
    build,
    timedelta(days=365),
)

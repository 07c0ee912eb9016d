"""The list of problems: its order, its filters, and all that a row says."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from urllib.parse import urlsplit

from django.db.models import Case, DateTimeField, Exists, F, OuterRef, Q, QuerySet, When
from django.forms import TextInput
from django.urls import resolve

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.permissions import action_for, actor_of
from dashboard.models import Problem, ProblemEvent, ProblemRecord
from dashboard.problems import cause_evidence, costs, summaries
from dashboard.problems.cause_rules import LikelyCause
from dashboard.problems.costs import Cost
from dashboard.problems.records import ALARM_KINDS, OUTAGE, STORED_FIELDS, Kind, Lack, Record
from maintenance.models import State, WorkOrder
from monitoring.models import Severity
from stations.models import Station

# An outage that is over still needs someone until the log has its cause.
NEEDS_SOMEONE = Q(closed=None) | Q(lacks=Lack.CAUSE)
STATES = {
    "open": Q(closed=None),
    "unacknowledged": Q(closed=None, acknowledged=None),
    "without_a_cause": Q(lacks=Lack.CAUSE),
    "unconfirmed": Q(lacks=Lack.DECISION),
    "closed": ~Q(closed=None),
    "all": Q(),
}


class Need(StrEnum):
    """The next thing to do about a problem."""

    ACKNOWLEDGE = "acknowledge"
    EXPLAIN = "explain"
    DECIDE = "decide"
    ORDER = "order"
    # A chore is dealt with on a page of its own.
    LOOK = "look"
    # It has an order, and waits for that or for the evidence that the work has helped.
    REPAIR = "repair"
    RETEST = "retest"
    NOTHING = "nothing"


_NEED_WORDS = {
    Need.ACKNOWLEDGE: "To be acknowledged",
    Need.EXPLAIN: "Needs a cause",
    Need.DECIDE: "Unconfirmed",
    Need.ORDER: "Needs an order",
    Need.LOOK: "Needs a look",
    Need.REPAIR: "Awaiting repair",
    Need.RETEST: "Awaiting retest",
    Need.NOTHING: "",
}


def problems() -> QuerySet[Problem]:
    """Return the problems that stand by themselves, the worst first, as they are stored."""
    section = Case(
        When(closed=None, severity=Severity.CRITICAL, then=0),
        When(closed=None, then=1),
        When(lacks=Lack.CAUSE, then=2),
        default=3,
    )
    is_waiting = Q(closed=None, acknowledged=None)
    breadth = Case(
        When(closed__isnull=False, then=0),
        When(~Q(link=""), then=0),
        When(topic=OUTAGE, then=1),
        When(kind=Kind.FINDING, then=3),
        When(kind=Kind.CHORE, then=4),
        default=2,
    )
    # Within a section: what no one has seen, then what costs most data, then the latest.
    return (
        Problem.objects.filter(merged_into=None)
        .select_related("order")
        .order_by(
            section,
            Case(When(is_waiting, then=0), default=1),
            breadth,
            Case(
                When(closed=None, then=F("since")),
                default=F("closed"),
                output_field=DateTimeField(),
            ).desc(),
            "-pk",
        )
    )


def _at_stations(rows: QuerySet[Problem], stations: QuerySet[Station]) -> QuerySet[Problem]:
    there = ProblemRecord.objects.filter(station__in=stations.values("code"))
    return rows.filter(pk__in=there.values("problem"))


class ProblemFilters(filters.Filters):
    start_field, end_field = "since", "closed"
    q = filters.text("", "Search", method="with_words")
    state = filters.by_condition("State", STATES)
    severity = filters.choice("severity", "Severity", Severity.choices)
    owner = filters.text(
        "", "Owner", method="of_owner", widget=TextInput({"placeholder": "name, me or -"})
    )
    station = filters.text("", "Station", method="at_station")
    group = filters.text("", "Group", method="in_group")

    def with_words(self, rows: QuerySet[Problem], _: str, words: str) -> QuerySet[Problem]:
        for word in words.split():
            notes = ProblemEvent.objects.filter(filters.contains_any_case("note", word))
            found = Q(Exists(notes.filter(problem=OuterRef("pk"))))
            for name in ("title", "detail", "order__number"):
                found |= filters.contains_any_case(name, word)
            rows = rows.filter(found)
        return rows

    def of_owner(self, rows: QuerySet[Problem], _: str, name: str) -> QuerySet[Problem]:
        if name == "me" and self.request is not None:
            name = actor_of(self.request).name
        return rows.filter(owner__iexact="" if name == "-" else name)

    def at_station(self, rows: QuerySet[Problem], _: str, text: str) -> QuerySet[Problem]:
        code = text.upper()
        return _at_stations(
            rows, Station.objects.filter(Q(code=code) | Q(code__endswith=f".{code}"))
        )

    def in_group(self, rows: QuerySet[Problem], _: str, name: str) -> QuerySet[Problem]:
        return _at_stations(rows, Station.objects.filter(group__iexact=name))


@dataclass
class Row:
    """A problem, with what is worked out whenever it is shown."""

    problem: Problem
    records: list[Record]
    likely: LikelyCause | None
    cost: Cost
    notes: list[ProblemEvent]

    @property
    def order(self) -> WorkOrder | None:
        order = self.problem.order
        return order if order and order.state != State.CANCELLED else None

    @property
    def section(self) -> str:
        if not self.problem.closed:
            return self.problem.severity
        return "unexplained" if self.problem.lacks == Lack.CAUSE else "closed"

    @property
    def is_unseen(self) -> bool:
        return not (self.problem.closed or self.problem.acknowledged)

    @property
    def url(self) -> str:
        """The page that deals with it, if it is a chore."""
        return next((record.url for record in self.records if record.url), "")

    @property
    def is_for_administrators(self) -> bool:
        """Whether only an administrator may open the page that deals with it."""
        view = resolve(urlsplit(self.url).path).func if self.url else None
        return action_for(view, "GET") == "administer"

    @property
    def may_be_explained(self) -> bool:
        """Whether it has missing data with no cause in the log, or with the cause unknown."""
        is_logged = any(r.kind == Kind.INTERRUPTION and not r.gone for r in self.records)
        return self.problem.lacks == Lack.CAUSE or (is_logged and not self.problem.cause)

    @property
    def sensors_in_doubt(self) -> list[str]:
        return summaries.sensors_in_doubt(self.records)

    @property
    def has_order_open(self) -> bool:
        return self.order is not None and not self.order.finished

    @property
    def need(self) -> Need:
        problem = self.problem
        if self.is_unseen and problem.kind in (*ALARM_KINDS, Kind.INCIDENT):
            return Need.ACKNOWLEDGE
        if problem.lacks:
            return Need.EXPLAIN if problem.lacks == Lack.CAUSE else Need.DECIDE
        if problem.closed:
            return Need.NOTHING
        if self.likely and self.may_be_explained:
            return Need.EXPLAIN
        if self.order:
            return Need.RETEST if self.order.finished else Need.REPAIR
        return Need.LOOK if problem.kind == Kind.CHORE else Need.ORDER

    @property
    def need_words(self) -> str:
        return _NEED_WORDS[self.need]

    @property
    def cost_words(self) -> tuple[str, str] | None:
        """The cost as an amount and a word, such as "14 ch·h" and "lost", if it is known."""
        if self.cost.lost_hours is not None:
            return _channel_time(self.cost.lost_hours), "lost"
        if self.cost.defective_hours is not None:
            return _channel_time(self.cost.defective_hours), "defective"
        return None


def _channel_time(hours: float) -> str:
    return f"{hours:,.0f} ch·h" if hours >= 10 else f"{hours:.1f} ch·h"


def records_of(problem_ids: Iterable[int]) -> dict[int, list[Record]]:
    """Return the problems' records by problem, the earliest first."""
    by_problem = defaultdict(list)
    stored = ProblemRecord.objects.filter(problem__in=problem_ids).order_by("start", "pk")
    for problem_id, *values in stored.values_list("problem", *STORED_FIELDS):
        by_problem[problem_id].append(Record(*values))
    return by_problem


def events_of(problem_ids: list[int]) -> QuerySet[ProblemEvent]:
    """Return what people did about these problems, and about those that are now part of them."""
    parts = Problem.objects.filter(Q(pk__in=problem_ids) | Q(merged_into__in=problem_ids))
    return ProblemEvent.objects.filter(problem__in=parts.values("pk"))


def rows(listed: Iterable[Problem]) -> list[Row]:
    """Return a row for each problem. The number of queries does not depend on theirs."""
    shown = list(listed)
    ids = [problem.pk for problem in shown]
    records = records_of(ids)
    causes = cause_evidence.likely_causes(shown, records)
    prices = costs.costs(shown, records)
    notes: dict[int, list[ProblemEvent]] = defaultdict(list)
    for event in events_of(ids).exclude(note="").annotate(whole=F("problem__merged_into")):
        notes[event.whole or event.problem_id].append(event)
    return [Row(p, records[p.pk], causes.get(p.pk), prices[p.pk], notes[p.pk]) for p in shown]


EXPORT_COLUMNS = [
    Column("id", kind="count", source="problem.pk"),
    Column("title", source="problem.title"),
    Column("severity", source="problem.severity"),
    Column("stations", source=lambda row: " ".join(row.problem.stations)),
    Column("since", kind="time", source="problem.since"),
    Column("closed", kind="time", source="problem.closed"),
    Column("owner", source="problem.owner"),
    Column("work_order", source=lambda row: row.order and row.order.number),
    Column("cause", source="problem.cause"),
    Column("likely_cause", source=lambda row: row.likely and str(row.likely)),
    Column("lost_channel_hours", kind="number", source="cost.lost_hours"),
    Column("defective_channel_hours", kind="number", source="cost.defective_hours"),
]

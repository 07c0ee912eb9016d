"""Who has a station's trouble in hand, and under which work order."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Case, CharField, Expression, OuterRef, Q, Subquery, Value, When
from django.db.models.functions import Coalesce, Concat, NullIf

from dashboard.models import Problem, ProblemRecord
from dashboard.problems.records import ALARM_KINDS, Kind
from maintenance.models import FINISHED, State


class InHand(NamedTuple):
    """A problem's unfinished order and whoever has it. Either may be empty."""

    order: str
    person: str

    def __str__(self) -> str:
        if self.order and self.person:
            return f"{self.order}, with {self.person}"
        return self.order or f"With {self.person}"


def by_station() -> dict[str, list[InHand]]:
    """Return, by station code, who has each open problem, the critical ones first.

    It reads the problems as they are stored. Owning one or filing its order stores that at once.
    """
    taken = Problem.objects.filter(~Q(owner="") | Q(order__isnull=False), closed=None)
    rows = taken.order_by("severity", "-since").values_list(
        "stations", "owner", "order__number", "order__assignee", "order__state"
    )
    found: dict[str, list[InHand]] = defaultdict(list)
    for stations, owner, number, assignee, state in rows:
        in_hand = InHand("", owner)
        if number and state not in FINISHED:
            in_hand = InHand(number, assignee or owner)
        for code in stations if any(in_hand) else []:
            if in_hand not in found[code]:
                found[code].append(in_hand)
    return found


def of_alarm() -> Expression:
    """Return an expression that gives, for each alarm of a query, the words of its `InHand`."""
    number = "problem__order__number"
    person = Coalesce(NullIf("problem__order__assignee", Value("")), "problem__owner")
    has_order = Q(problem__order__isnull=False) & ~Q(problem__order__state=State.CANCELLED)
    words = Case(
        When(has_order & Q(problem__owner="", problem__order__assignee=""), then=number),
        When(has_order, then=Concat(number, Value(", with "), person)),
        When(~Q(problem__owner=""), then=Concat(Value("With "), "problem__owner")),
        output_field=CharField(),
    )
    records = ProblemRecord.objects.filter(number=OuterRef("pk"), kind__in=[*ALARM_KINDS, Kind.GAP])
    return Coalesce(Subquery(records.order_by("gone", "-start").values_list(words)[:1]), Value(""))

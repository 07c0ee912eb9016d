"""Keeping the stored problems equal to what the records say, with ids that last.

Whatever shows problems calls `catch_up` first, so none of it waits for a worker. The records are
grouped afresh each time, and each stored problem goes to the group that holds its first record:

- a group that has none becomes a new problem;
- where a group has several, the oldest stays and the others point to it;
- if later evidence parts them again, each gets its own id, owner and notes back.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from operator import attrgetter

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import database, times
from arraycenter.accounts.access import unless_busy
from arraycenter.locks import Lock, acquire_lock
from dashboard.models import Problem, ProblemEvent, ProblemRecord
from dashboard.problems import grouping, sources, summaries
from dashboard.problems.records import STORED_FIELDS, Kind, Lack, Record

# A problem is watched for a relapse for this long after it has closed.
WATCHED = 2 * grouping.RELAPSE
# A value that flaps for weeks leaves thousands of alarms. Those this old are not read again.
SETTLED = timedelta(days=1)
# Long enough for a message to be stored, and too short to wait for an import.
READERS_WAIT_MS = 1000
WITHDRAWN = "Later evidence or a person's decision has withdrawn it."

_stored_values = attrgetter(*STORED_FIELDS)
_PROBLEM_FIELDS = [item for item in Problem._meta.concrete_fields if not item.primary_key]
_problem_values = attrgetter(*(item.attname for item in _PROBLEM_FIELDS))


def catch_up() -> bool:
    """Refresh the problems for a reader, and return False if the database is too busy or full.

    The reader then gets them as they are stored.
    """
    with unless_busy(READERS_WAIT_MS):
        refresh()
        return True
    return False


def refresh(also: Collection[int] = ()) -> None:
    """Bring the problems up to date. It writes nothing, and takes no lock, if they are.

    Those that closed long ago are left alone, unless their ids are in `also`.
    """
    if _Survey(also).plan().is_empty():
        return
    with transaction.atomic():
        acquire_lock(Lock.PROBLEMS)
        # Look again, because another process may have done the work while we waited.
        _Survey(also).plan().apply()


@transaction.atomic
def follow_undo() -> None:
    """Review the problems of any age that an undo has taken records from.

    One that has no record left is deleted, unless a person has had a hand in it.
    """
    acquire_lock(Lock.PROBLEMS)
    bereft = sources.outdated(ProblemRecord.objects.all()).values_list("problem", flat=True)
    for ids in database.chunks(sorted(set(bereft))):
        refresh(ids)
        Problem.objects.filter(pk__in=ids, owner="", order=None, parts=None).exclude(
            Q(pk__in=ProblemEvent.objects.values("problem"))
            | Q(pk__in=ProblemRecord.objects.filter(gone=False).values("problem"))
        ).delete()


@dataclass
class _Changes:
    """What must be stored."""

    problems: list[Problem] = field(default_factory=list)
    records: list[tuple[Problem, Record]] = field(default_factory=list)
    # Pairs of a problem that has just been merged, and the one that it has become part of.
    merges: list[tuple[Problem, Problem]] = field(default_factory=list)

    def is_empty(self) -> bool:
        return not (self.problems or self.records)

    def apply(self) -> None:
        changed = [problem for problem in self.problems if problem.pk]
        Problem.objects.bulk_create([problem for problem in self.problems if not problem.pk])
        Problem.objects.bulk_create(
            changed,
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=[item.name for item in _PROBLEM_FIELDS],
        )
        self._move_what_was_not_read()
        ProblemRecord.objects.bulk_create(
            [
                ProblemRecord(
                    problem=problem, **dict(zip(STORED_FIELDS, _stored_values(record), strict=True))
                )
                for problem, record in self.records
            ],
            update_conflicts=True,
            unique_fields=["key"],
            update_fields=["problem", *STORED_FIELDS[1:]],
        )

    def _move_what_was_not_read(self) -> None:
        """Give the settled records of merged problems, and their own parts, to the survivors."""
        by_survivor = defaultdict(list)
        for merged, survivor in self.merges:
            by_survivor[survivor.pk].append(merged.pk)
        for survivor_id, merged_ids in by_survivor.items():
            ProblemRecord.objects.filter(problem__in=merged_ids).update(problem=survivor_id)
            Problem.objects.filter(merged_into__in=merged_ids).update(merged_into=survivor_id)


class _Survey:
    """The records as they are now, beside the problems as they are stored."""

    # Any more wait for the next refresh.
    MOST_OUTDATED = 1000

    def __init__(self, also: Collection[int]) -> None:
        self.now = times.now()
        may_change = Q(closed=None) | Q(lacks=Lack.CAUSE) | Q(closed__gt=self.now - WATCHED)
        watched = Problem.objects.filter(may_change).values("pk")
        is_settled = Q(kind=Kind.ALARM, end__lt=self.now - SETTLED)
        followed = ProblemRecord.objects.filter(
            (Q(problem__in=watched) & ~is_settled) | Q(problem__in=[*also, *self._outdated()])
        )
        # By key, the id of each stored record's problem, and the record as it is stored.
        self.homes: dict[str, int] = {}
        self.stored: dict[str, Record] = {}
        self._load(followed)
        self.records = sources.read(sources.Reach(self.now, followed))
        self._add_gone_records()
        self._load_returned_records()
        ids = set(self.homes.values())
        related = Problem.objects.filter(Q(pk__in=ids) | Q(merged_into__in=ids))
        self.problems = {problem.pk: problem for problem in related.select_related("order")}

    def _outdated(self) -> set[int]:
        """Return the lately closed problems that have a record which has since changed."""
        lately = Problem.objects.filter(closed__gt=self.now - sources.RECENT).values("pk")
        records = sources.outdated(ProblemRecord.objects.filter(problem__in=lately))
        return set(records.values_list("problem", flat=True)[: self.MOST_OUTDATED])

    def _load(self, rows: QuerySet[ProblemRecord]) -> None:
        for problem_id, *values in rows.values_list("problem", *STORED_FIELDS):
            record = Record(*values)
            self.homes[record.key], self.stored[record.key] = problem_id, record

    def _add_gone_records(self) -> None:
        """Keep the records that can no longer be found, so that what replaces one joins it."""
        found = {record.key for record in self.records}
        for key, old in self.stored.items():
            if key not in found:
                record = Record(*_stored_values(old))
                record.gone, record.lacks, record.end = True, "", old.end or self.now
                self.records.append(record)

    def _load_returned_records(self) -> None:
        """Find the problems of records that have opened again, and date those without a time."""
        strangers = [record.key for record in self.records if record.key not in self.stored]
        for keys in database.chunks(strangers, 10_000):
            self._load(ProblemRecord.objects.filter(key__in=keys))
        for record in self.records:
            if record.undated and (old := self.stored.get(record.key)) and not old.gone:
                record.start = old.start

    def plan(self) -> _Changes:
        """Return what must be stored. Nothing is stored."""
        before = {pk: _problem_values(problem) for pk, problem in self.problems.items()}
        sizes = sources.link_sizes(self.records, self.now)
        groups = grouping.group(self.records, sizes, self.now)
        claims, changes = self._claims(groups), _Changes()
        for number, records in enumerate(groups):
            problem = self._problem_of(records, claims[number], changes)
            for record in records:
                home = problem or self.problems.get(self.homes.get(record.key, 0))
                if home and self._has_changed(record, home):
                    changes.records.append((home, record))
        changes.problems += [
            problem
            for pk, problem in self.problems.items()
            if _problem_values(problem) != before[pk]
        ]
        return changes

    def _has_changed(self, record: Record, problem: Problem) -> bool:
        old = self.stored.get(record.key)
        if old is None or self.homes[record.key] != problem.pk:
            return True
        return bool(_stored_values(old) != _stored_values(record))

    def _claims(self, groups: list[list[Record]]) -> dict[int, list[Problem]]:
        """Return, by the number of each group, the stored problems that go to it."""
        group_of = {}
        shares: dict[int, Counter[int]] = defaultdict(Counter)
        for number, records in enumerate(groups):
            for record in records:
                if not record.gone:
                    group_of[record.key] = number
                if record.key in self.homes:
                    # A record that is gone decides only where no other does.
                    shares[self.homes[record.key]][number] += 1 if record.gone else 1000
        claims = defaultdict(list)
        for problem in self.problems.values():
            largest = shares[problem.pk].most_common(1)
            # A link's problem stays with the link, though its first station parts from it.
            if problem.first_record in group_of and not (problem.link and largest):
                claims[group_of[problem.first_record]].append(problem)
            elif largest:
                claims[largest[0][0]].append(problem)
        return claims

    def _problem_of(
        self, records: list[Record], claimed: list[Problem], changes: _Changes
    ) -> Problem | None:
        """Return a group's problem, brought up to date, or None if the group is not worth one."""
        if claimed:
            problem, *others = sorted(claimed, key=_seniority)
            if problem.merged_into_id:
                problem.merged_into_id = problem.closed = None
            for other in others:
                self._merge(other, problem, changes)
        elif founders := [record for record in records if not (record.gone or record.passive)]:
            problem = Problem(first_record=founders[0].key, noticed=self.now)
            changes.problems.append(problem)
        else:
            return None
        self._describe(problem, records)
        self._open_or_close(problem, records)
        _attach_order(problem, records)
        _follow_acknowledgements(problem, records)
        return problem

    def _merge(self, merged: Problem, survivor: Problem, changes: _Changes) -> None:
        if merged.merged_into_id == survivor.pk:
            return
        if merged.merged_into_id is None:
            changes.merges.append((merged, survivor))
        merged.merged_into_id, merged.closed, merged.lacks = survivor.pk, self.now, ""
        survivor.owner = survivor.owner or merged.owner
        survivor.order = survivor.order or merged.order

    def _describe(self, problem: Problem, records: list[Record]) -> None:
        if all(record.gone for record in records):
            problem.lacks = ""
            problem.recovery = problem.recovery or self.now
            if problem.kind not in (Kind.CHORE, Kind.GAP):
                problem.detail = WITHDRAWN
            return
        summary = summaries.summarise(records)
        if problem.pk and problem.first_record not in self.stored:
            # Its first records are settled, and were not read.
            summary.since = min(summary.since, problem.since)
            summary.onset = min(summary.onset, problem.onset)
        for name, value in vars(summary).items():
            setattr(problem, name, value)

    def _open_or_close(self, problem: Problem, records: list[Record]) -> None:
        if any(record.keeps_open for record in records):
            if problem.closed:
                problem.closed, problem.noticed = None, self.now
                problem.acknowledged, problem.acknowledged_by = None, ""
            return
        ends = [record.end for record in records if record.end]
        has_just_gone = any(record.gone and not self.stored[record.key].gone for record in records)
        if problem.closed is None and (has_just_gone or not ends):
            problem.closed = self.now
        else:
            problem.closed = max(filter(None, [problem.closed, *ends]))


def _seniority(problem: Problem) -> tuple[bool, bool, int]:
    """Return a sort key that puts the problem first which survives a merger."""
    return problem.merged_into_id is not None, not problem.link, problem.pk


def _attach_order(problem: Problem, records: list[Record]) -> None:
    """Give an open problem the order of its records, unless it has an unfinished one."""
    if problem.closed or (problem.order and not problem.order.finished):
        return
    orders = [record.order for record in records if record.order]
    if len(problem.stations) > 1:
        # An older order is for one station's own trouble.
        orders = [order for order in orders if order.opened >= _to_the_second(problem.since)]
    if orders:
        order = max(orders, key=lambda order: (not order.finished, order.opened, order.pk))
        problem.order_id = order.pk
        problem.owner = problem.owner or order.assignee


def _to_the_second(time: datetime) -> datetime:
    return time.replace(microsecond=0)


def _follow_acknowledgements(problem: Problem, records: list[Record]) -> None:
    """Have a problem acknowledged exactly while all its open alarms are, if it has any.

    So an acknowledgement on an alarm's own page counts, and an alarm that gets worse asks again.
    """
    current = [record for record in records if record.keeps_open]
    ringing = [record for record in current if record.rings]
    if any(record.kind == Kind.INCIDENT and record.acknowledged for record in ringing):
        # An incident speaks for its stations, also for those that fall silent later.
        ringing = [record for record in ringing if record.kind == Kind.INCIDENT]
    if any(record.acknowledged is None for record in ringing):
        problem.acknowledged, problem.acknowledged_by = None, ""
    elif problem.acknowledged is None:
        given = [(r.acknowledged, r.acknowledged_by) for r in current if r.acknowledged]
        filed = [(r.order.opened, r.order.assignee) for r in current if r.order]
        if given or filed:
            problem.acknowledged, problem.acknowledged_by = max(given or filed)

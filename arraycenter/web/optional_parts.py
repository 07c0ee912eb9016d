"""Which of the optional parts, such as ocean bottom or mailboxes, this installation uses."""

from functools import cached_property

from django.db.models import BooleanField, Exists, ExpressionWrapper, Q
from django.http import HttpRequest

from arraycenter import extensions
from arraycenter.extensions import Link, Part
from arraycenter.models import User


class Usage:
    """The answers for one request. They take one query in all, and none until one is needed."""

    @cached_property
    def unused(self) -> list[Part]:
        parts = [part for package in extensions.packages() for part in package.parts]
        questions = [_has_evidence(part) for part in parts]
        # The ORM must select from some table, and whoever sees a page has a row in this one.
        answers = User.objects.values_list(*questions).first() or [False] * len(parts)
        return [part for part, used in zip(parts, answers, strict=True) if not used]

    @property
    def unused_kinds(self) -> set[str]:
        """The names of the kinds of file and of report that belong to unused parts."""
        return {kind for part in self.unused for kind in part.kinds}

    def shows(self, link: Link) -> bool:
        return not link.part or all(part.name != link.part for part in self.unused)


def _has_evidence(part: Part) -> "ExpressionWrapper[Q]":
    any_row = Q(*map(Exists, part.evidence()), _connector=Q.OR)
    return ExpressionWrapper(any_row, BooleanField())


def usage_of(request: HttpRequest) -> Usage:
    usage: Usage = request.__dict__.setdefault("usage_of_parts", Usage())
    return usage

"""Taking in the files of an archive: each is an import of its own, and all go in or none."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from django.conf import settings
from django.db import transaction

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import archives, option_hints, pipeline
from arraycenter.intake.archives import Member
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import MAX_WARNINGS, PREVIEW_ROWS, ImportResult
from arraycenter.intake.rows import Problem
from arraycenter.models import Import


@dataclass
class ArchiveResult(ImportResult):
    """What became of several files together. `source` is the import of the last."""

    parts: list[ImportResult] = field(default_factory=list)

    @property
    def bad_rows(self) -> int:
        return sum(part.bad_rows for part in self.parts)

    @property
    def summary(self) -> str:
        refused = sum(part.refused for part in self.parts)
        files = f"{len(self.parts):,} files" + (f", {refused:,} refused" if refused else "")
        return f"{files}. {super().summary}"


def ingest(kind: Kind, name: str, content: bytes, actor: Actor, options: Options) -> ImportResult:
    """Take in what a gzip or zip file holds. What is wrong with it is in the outcome."""
    try:
        unpacked = archives.unpack(name, content, settings.MAX_FILE_BYTES)
    except Refusal as error:
        problems = [Problem(None, "", str(error))]
        return ImportResult(kind.name, name, options.dry_run, refused=True, problems=problems)
    members = _joined(kind, name, unpacked.members)
    if len(members) == 1:
        outcome = _ingest_member(kind, members[0], actor, options)
    else:
        outcome = _ingest_together(kind, name, members, actor, options)
    if unpacked.left_out:
        names = ", ".join(map(quoted, unpacked.left_out[:10]))
        outcome.warnings = [f"notes in the zip that are not read: {names}", *outcome.warnings]
    return outcome


def _joined(kind: Kind, name: str, members: list[Member]) -> list[Member]:
    """Return the members with those of a format that has a file per channel made into one."""
    for form in kind.all_formats:
        alike = [member for member in members if form.joins and form.recognises(member.content)]
        if len(alike) > 1:
            text = b"\n".join(member.content for member in alike)
            others = [member for member in members if not form.recognises(member.content)]
            members = [*others, Member(f"{PurePosixPath(name).stem}.{form.title}", text)]
    return members


def _ingest_member(kind: Kind, member: Member, actor: Actor, options: Options) -> ImportResult:
    return pipeline.ingest(kind, PurePosixPath(member.name).name, member.content, actor, options)


def _ingest_together(
    kind: Kind, name: str, members: list[Member], actor: Actor, options: Options
) -> ArchiveResult:
    outcome = ArchiveResult(kind.name, name, options.dry_run)
    with transaction.atomic():
        for member in members:
            _add(outcome, member.name, _ingest_member(kind, member, actor, options))
        refusals = [part.refused for part in outcome.parts]
        outcome.refused = all(refusals) if options.skip_invalid else any(refusals)
        transaction.set_rollback(outcome.refused)
    if outcome.refused:
        _forget_stored(outcome)
    if (more := len(outcome.warnings) - MAX_WARNINGS) > 0:
        outcome.warnings[MAX_WARNINGS:] = [f"and {more:,} more warnings"]
    return outcome


def _add(outcome: ArchiveResult, name: str, part: ImportResult) -> None:
    outcome.parts.append(part)
    outcome.rows += part.rows
    outcome.created += part.created
    outcome.updated += part.updated
    outcome.unchanged += part.unchanged
    outcome.source = part.source or outcome.source
    place = f"in {quoted(name)}, "
    outcome.problems += [
        replace(problem, cause=option_hints.compose(place, problem.cause))
        for problem in part.problems
    ]
    outcome.warnings += [option_hints.compose(place, warning) for warning in part.warnings]
    outcome.first_rows = [*outcome.first_rows, *part.first_rows][:PREVIEW_ROWS]
    outcome.first_updates = [*outcome.first_updates, *part.first_updates][:PREVIEW_ROWS]
    # One mapping is applied to every file, so it can be offered only if their headings agree.
    signatures = {part.layout and part.layout.signature for part in outcome.parts}
    outcome.layout = part.layout if len(signatures) == 1 else None


def _forget_stored(outcome: ArchiveResult) -> None:
    """Remove what tells of the members that went in before the whole was rolled back."""
    outcome.created = outcome.updated = outcome.unchanged = 0
    outcome.source = None
    for part in outcome.parts:
        if part.source and not Import.everything.filter(digest=part.source.digest).exists():
            part.source.path.unlink(missing_ok=True)

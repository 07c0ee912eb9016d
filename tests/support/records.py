"""Putting records in and getting reports out, inside the test's own process."""

import textwrap
from pathlib import Path

from arraycenter.accounts.roles import Actor
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from reports import catalogue

TESTER = Actor("tester")


def attempt(kind, content, actor=TESTER, **options):
    """Ingest a path, bytes, or indented text, and return the outcome."""
    if isinstance(content, Path):
        content = content.read_bytes()
    elif isinstance(content, str):
        content = textwrap.dedent(content).lstrip("\n").encode()
    return ingest(file_kinds.load(kind), f"{kind}.csv", content, actor, Options(**options))


def take(kind, content, **options):
    outcome = attempt(kind, content, **options)
    assert not outcome.problems, [str(problem) for problem in outcome.problems]
    return outcome


def places(outcome):
    return [(problem.line, problem.column) for problem in outcome.problems]


def report(kind, start, end):
    return catalogue.build(kind, start, end).as_json()


def by(key, rows):
    return {row[key]: row for row in rows}

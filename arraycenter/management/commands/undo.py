"""The `arraycenter undo` command."""

import json
from typing import Any

from django.core.management.base import CommandParser

from arraycenter.errors import Refusal
from arraycenter.intake.undo.playback import undo
from arraycenter.management import base
from arraycenter.models import Import

LATEST = 20


class Command(base.Command):
    help = "Take back what an import did. Without a number, list the latest imports."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", metavar="IMPORT", nargs="?", type=int)
        parser.add_argument("--dry-run", action="store_true", help="tell, and change nothing")
        parser.add_argument(
            "--partly", action="store_true", help="keep what something stands on; undo the rest"
        )
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, number: int | None, **given: Any) -> None:
        if number is None:
            self._list(given["format"])
            return
        if (source := Import.everything.filter(pk=number).first()) is None:
            raise Refusal(f"There is no import {number}. `arraycenter undo` lists the latest.")
        work = undo(source, self.actor, dry_run=given["dry_run"], partly=given["partly"])
        for warning in work.warnings:
            self.stderr.write(f"{source}: warning: {warning}")
        for obstacle in work.obstacles:
            self.stderr.write(f"{source}: {obstacle['record']}: {obstacle['cause']}")
        if given["format"] == "json":
            self.stdout.write(json.dumps(work.as_json()))
        else:
            (self.stderr if work.refused else self.stdout).write(f"{source}: {work.summary}")
        if work.refused:
            self.stderr.write("Deal with the causes, or add --partly to undo the rest.")
            raise SystemExit(1)

    def _list(self, form: str) -> None:
        for item in Import.everything.all()[:LATEST]:
            facts = {"id": item.pk, "kind": item.kind, "name": item.name, "state": item.state}
            line = f"{item.pk}\t{item.time:%F %H:%M}\t{item.kind}\t{item.name}\t{item.state}"
            self.stdout.write(json.dumps(facts) if form == "json" else line)

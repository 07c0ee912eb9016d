"""The `arraycenter doctor` command."""

import json
from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandParser

from arraycenter.errors import Refusal
from arraycenter.management import base
from system import processes
from system.check_results import critical


class Command(base.Command):
    help = "Name what is misconfigured or not working, and how to mend it."
    prepares_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--format", choices=["text", "json"], default="text")
        parser.add_argument(
            "--alive",
            choices=list(processes.PARTS),
            help="only check that this part runs on this host, for a container's health check",
        )

    def handle(self, *args: Any, alive: str | None, **options: Any) -> None:
        if alive:
            if not processes.runs_here(alive):
                raise Refusal(f"No {processes.PARTS[alive]} on this host has reported lately.")
            return
        from system import doctor

        found = doctor.examine()
        if options["format"] == "json":
            self.stdout.write(json.dumps([asdict(finding) for finding in found], indent=2))
        else:
            for finding in found:
                self.stdout.write(f"{finding.state:<10}{finding.check:<19}{finding.detail}")
                if finding.remedy:
                    self.stdout.write(f"{'':<29}{finding.remedy}")
        if failing := critical(found):
            self.stdout.flush()
            raise Refusal(f"Mend what is critical: {', '.join(failing)}.")

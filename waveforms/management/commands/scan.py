"""The command `scan`, which measures availability from files of miniSEED or GCF."""

import os
import shlex
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction
from tqdm import tqdm

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.management import base
from stations import codes
from waveforms import inventory_matching, spans, stray_date_marking
from waveforms.archive import contents_summary, ended_experiments, progress, scan
from waveforms.archive.progress import ArchiveState
from waveforms.mapping import rules, suggested_rules
from waveforms.models import MAX_DELAY_HOURS, Archive, File

LISTED = 100
MAX_PROCESSES = 64
LEARN = "learn"


def _delay_hours(text: str | None) -> float | None:
    if text is None or text == LEARN:
        return None
    try:
        hours = times.parse_duration(text, "h").total_seconds() / 3600
    except Refusal as error:
        raise Refusal(f"--delay: {error}") from None
    if hours > MAX_DELAY_HOURS:
        raise Refusal(f"--delay is at most {MAX_DELAY_HOURS:,} hours.")
    return hours


def _check_arguments(paths: list[Path], processes: int, given: dict[str, Any]) -> None:
    if not 1 <= processes <= MAX_PROCESSES:
        raise Refusal(f"--processes is from 1 to {MAX_PROCESSES}.")
    if (given["delay"] or given["close_epochs"]) and any(path.is_file() for path in paths):
        raise Refusal("--delay and --close-epochs are for folders, not for single files.")


class Command(base.Command):
    help = (
        "Measure availability from an SDS tree or any folder of miniSEED or GCF. "
        "Run it again to resume, or to read what has changed."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", metavar="PATH", nargs="+", type=Path)
        for flag, help_text in {
            "statistics": "add minimum, maximum, mean, RMS and timing quality",
            "register": "add the channels that the inventory lacks",
            "forget-missing": "accept that an archive which looks unmounted has lost its data",
            "close-epochs": "close an old experiment's epochs and stations where their data ends",
        }.items():
            parser.add_argument(f"--{flag}", action="store_true", help=help_text)
        parser.add_argument(
            "--processes",
            type=int,
            default=min(os.cpu_count() or 1, 8),
            metavar="N",
            help="default: one per core, up to 8",
        )
        parser.add_argument(
            "--delay",
            metavar="DURATION",
            help="set how long data may take to reach these folders, as in 36h; or 'learn'",
        )
        parser.add_argument(
            "--network", metavar="NET", help="the network of all records that name none; remembered"
        )
        parser.add_argument(
            "--map",
            action="append",
            metavar="RECORDED=RIGHT",
            help="take some codes for others, as in 'XX.A1.01.*=*.*.00.*'; remembered, "
            "until it is given with nothing after the =",
        )

    def handle(self, *args: Any, paths: list[Path], processes: int, **given: Any) -> None:
        _check_arguments(paths, processes, given)
        options = scan.ScanOptions(
            given["statistics"],
            given["register"],
            given["forget_missing"],
            processes,
            delay_hours=_delay_hours(given["delay"]),
            learn_delay=given["delay"] == LEARN,
        )
        # The scan refuses a missing path, and promises that nothing was changed.
        if all(path.is_dir() or path.is_file() for path in paths):
            for sentence in self._set_rules(given.get("network"), given.get("map") or []):
                self.stderr.write(sentence)
        with tqdm(desc="Scanning", unit=" files", disable=None, leave=False) as bar:

            def show(done: int, total: int) -> None:
                if not done:
                    bar.reset(total)
                bar.update(done - bar.n)

            outcome = scan.scan(paths, options, self.actor, show)
        self._print_outcome(outcome, given["close_epochs"])

    def _print_outcome(self, outcome: scan.ScanResult, close_epochs: bool) -> None:
        faulty = outcome.files & File.objects.faulty()
        survey = outcome.survey
        problems = [f"{file}: {stray_date_marking.file_problems(file)}" for file in faulty[:LISTED]]
        for warning in survey.warnings + problems:
            self.stderr.write(f"warning: {warning}")
        self.stdout.write(
            f"Files: {survey.files:,} found, {outcome.read:,} read, {survey.removed:,} removed, "
            f"{faulty.count():,} with problems. Channels: {outcome.streams.count():,} found, "
            f"{outcome.registered:,} added to the inventory."
        )
        if (summary := contents_summary.summarise(outcome.files)).first:
            self.stdout.write(
                f"Data: {summary.first} to {summary.last}. For these days: "
                f"arraycenter report availability --from {summary.first} --to {summary.end}"
            )
        for archive in outcome.archives:
            archive.refresh_from_db()
            self._print_progress(archive, close_epochs)
        unmatched = inventory_matching.unmatched(outcome.streams)
        self._print_unmatched(
            [item for item in unmatched if item.reason != inventory_matching.STRAY]
        )

    def _print_progress(self, archive: Archive, close_epochs: bool) -> None:
        if close_epochs:
            closed = ended_experiments.close_epochs(archive, self.actor)
            self.stdout.write(f"Closed {closed} at the end of their data.")
        status = progress.assess(archive)
        if status is None:
            return
        if status.state != ArchiveState.ENDED:
            why = "as set." if status.delay_is_set else f"learned. {status.learned.reason}"
            self.stdout.write(
                f"{archive} is {status.state}. Usual delay: {status.delay_words}, {why}"
            )
        elif (offer := ended_experiments.plan(archive)).epochs:
            self.stderr.write(
                f"{archive} ended long ago, so it raises no alarm. To close {offer} at the end "
                f"of their data: arraycenter scan {shlex.quote(archive.path)} --close-epochs"
            )

    @transaction.atomic
    def _set_rules(self, network: str | None, mappings: list[str]) -> list[str]:
        """Store all of the rules or none, and return what was done."""
        wanted = []
        if network is not None:
            wanted.append(("--network", f"{rules.NO_NETWORK}={network}.*.*.*"))
        wanted += [("--map", text) for text in mappings]
        sentences = []
        for option, text in wanted:
            recorded, equals, target = text.partition("=")
            try:
                if option == "--network":
                    codes.code(network or "")
                if not equals:
                    raise Refusal("write RECORDED=RIGHT, such as 'XX.A1.01.*=*.*.00.*'")
                sentences.append(rules.set_rule(recorded, target, self.actor))
            except Refusal as error:
                raise Refusal(f"{option}: {error}. Nothing was changed.") from None
        return sentences

    def _advise(self, unmatched: list[inventory_matching.Unmatched]) -> None:
        """Say what to type to have unmatched codes taken for the inventory's."""
        suggestions = suggested_rules.suggest(unmatched)
        examples: dict[str, str] = {}
        for code, suggestion in suggestions.items():
            if suggestion.channel:
                examples.setdefault(suggestion.option, f"If {code} is {suggestion.channel}")
            elif code.startswith("."):
                examples.setdefault("--network XX", f"{code} names no network. If it is, say, XX")
        for option, example in list(examples.items())[:LISTED]:
            self.stdout.write(f"{example}, scan again with: {option}")

    def _print_unmatched(self, unmatched: list[inventory_matching.Unmatched]) -> None:
        for item in unmatched[:LISTED]:
            start, end = (times.iso(spans.moment(time)) for time in (item.start, item.end))
            self.stdout.write(f"Unmatched: {item.channel}, {start} to {end}: {item.reason}")
        if len(unmatched) > LISTED:
            self.stdout.write(f"and {len(unmatched) - LISTED:,} more, which the pages list.")
        self._advise(unmatched)
        if any(item.reason == inventory_matching.UNKNOWN for item in unmatched):
            self.stderr.write("Ingest their inventory, or scan with --register to add them.")

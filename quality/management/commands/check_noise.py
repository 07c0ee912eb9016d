"""The `check-noise` command, which checks chosen channels and days at once."""

import json
from typing import Any

from django.core.management.base import CommandParser
from tqdm import tqdm

from arraycenter.management import base
from arraycenter.output import text
from quality.noise.listing import NOISE_DAYS, noise_days
from quality.noise.selection import Selection


class Command(base.Command):
    help = (
        "Check scanned days for flat lines, clipping, spikes and noise. "
        "Days that have not changed since their last check are not read again."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--station", metavar="NET.STA")
        parser.add_argument("--channel", metavar="NET.STA.LOC.CHA")
        parser.add_argument("--from", metavar="T", help="default: the first day with data")
        parser.add_argument("--to", metavar="T", help="not included; default: today")
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        from quality.noise import daily_checks

        selection = Selection.parse(given)
        with tqdm(desc="Checking", total=100, unit="%", disable=None, leave=False) as bar:
            daily_checks.check(selection, lambda share, _: bar.update(round(100 * share) - bar.n))
        days = noise_days().filter(pk__in=selection.results())
        days = days.defer("spectrum").order_by("date", "channel__code")
        table = NOISE_DAYS.table(days, empty="No seismic channel has files on those days.")
        if given["format"] == "json":
            self.stdout.write(json.dumps({"days": table.as_json()}, allow_nan=False))
            return
        self.stdout.write(text.table(table))
        for code, note in sorted({(d.channel.code, d.note) for d in days if d.stamp and d.note}):
            self.stderr.write(f"{code}: {note}")

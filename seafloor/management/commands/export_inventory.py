"""The `export-inventory` command, which writes the inventory as StationXML."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from arraycenter.errors import Refusal
from arraycenter.home import write_whole
from arraycenter.management import base
from seafloor import stationxml_export


class Command(base.Command):
    help = "Write the inventory as FDSN StationXML, with any clock corrections in comments."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--network", default="", metavar="NET")
        parser.add_argument("--group", default="")
        parser.add_argument("--station", default="", metavar="NET.STA")
        parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")

    def handle(self, *args: Any, output: Path | None, **given: Any) -> None:
        export = stationxml_export.export(given["network"], given["group"], given["station"])
        for warning in export.warnings:
            self.stderr.write(f"warning: {warning}")
        if output is None:
            # Character references keep it valid in whatever encoding the output has.
            self.stdout.write(export.content.decode().encode("ascii", "xmlcharrefreplace").decode())
        elif (output.exists() and not output.is_file()) or not output.parent.is_dir():
            raise Refusal(f"{output}: name a file in a folder that exists.")
        else:
            write_whole(output, export.content, 0o666)

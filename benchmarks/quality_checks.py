"""Score the quality checks on real recordings, unspoilt and with faults planted in each channel.

ARRAYCENTER_FIELD_DATA=FOLDER python -m benchmarks.quality_checks [CHECK...]

A CHECK is the name of a module in benchmarks/quality_scores. The table is printed as Markdown.
"""

import argparse
import os
import pkgutil
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks import quality_scores

HEADER = """\
| Check | Recording | Fault | Found | Unknown | Missed | Falsely blamed | Sound and passed |
|---|---|---|--:|--:|--:|--:|--:|"""


def row(score):
    """Return a score as a row of the table. Counts that can't apply to it are left empty."""
    if score.found or score.missed or score.fault != "none":
        counts = [score.found, score.unknown, score.missed, score.blamed, score.passed or ""]
    else:
        counts = ["", score.unknown, "", score.blamed, score.passed]
    cells = [score.check, score.recording, score.fault, *counts]
    return f"| {' | '.join(map(str, cells))} |"


def main():
    known = [module.name for module in pkgutil.iter_modules(quality_scores.__path__)]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", metavar="CHECK", nargs="*", help=", ".join(known))
    chosen = parser.parse_args().checks or known
    if unknown := sorted(set(chosen) - set(known)):
        parser.error(f"there is no check named {unknown[0]}; choose from {', '.join(known)}")
    field = os.environ.get("ARRAYCENTER_FIELD_DATA")
    if not field or not Path(field).is_dir():
        parser.error("set ARRAYCENTER_FIELD_DATA to the folder of real recordings")
    print(HEADER)
    for name in chosen:
        began = time.process_time()
        for score in import_module(f"{quality_scores.__name__}.{name}").scores(Path(field)):
            print(row(score), flush=True)
        print(f"{name}: {time.process_time() - began:.0f} s of CPU", file=sys.stderr)


if __name__ == "__main__":
    main()

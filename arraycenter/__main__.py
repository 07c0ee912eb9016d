"""`python -m arraycenter`, which is the same program as `arraycenter`."""

import sys
from pathlib import Path

# With -m, Python looks for modules in the current folder first. A user's own `system.py` or
# `calendar.py` there would then be taken for ours, or for the library's.
if sys.path[0] == str(Path.cwd()) and Path.cwd() != Path(__file__).resolve().parents[1]:
    del sys.path[0]

from arraycenter.cli import main

main()

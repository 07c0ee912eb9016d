"""Checking an installation against the record of release 0.2.0, which is never edited."""

import subprocess
import sys
from pathlib import Path

RELEASE = Path(__file__).with_name("0.2.0")


def broken(site, *steps):
    """Return what these steps of check.py find, a line for each fault."""
    command = [sys.executable, Path(__file__).with_name("check.py"), RELEASE, *steps]
    done = subprocess.run(command, env=site.env, cwd=site.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout and done.stdout + done.stderr[-3000:]

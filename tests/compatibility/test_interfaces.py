"""Everything that release 0.2.0 offered still works. Its lists are never edited."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility import interfaces
from tests.support.site import ROOT

RELEASE = Path(__file__).with_name("0.2.0")
# In a process of its own, so that the old paths which it imports stay unknown to other tests.
CHECK_NAMES = """
import sys, warnings, django
warnings.simplefilter("ignore", DeprecationWarning)
django.setup()
from tests.compatibility.python_names import fault
for line in open(sys.argv[1]).read().splitlines():
    if cause := fault(line):
        print(line.split()[0], cause)
"""


def promised(name):
    return (RELEASE / f"{name}.txt").read_text().splitlines()


def test_every_python_name_still_works():
    command = [sys.executable, "-c", CHECK_NAMES, RELEASE / "python.txt"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not done.stdout, f"Add what has moved to arraycenter/moved.txt.\n{done.stdout}"


@pytest.mark.parametrize("name", ["commands", "routes", "api", "columns", "names"])
def test_every_interface_still_works(db, name):
    faults = list(interfaces.faults(promised(name), getattr(interfaces, name)()))
    assert not faults, "\n".join(faults)

"""A user's own `system.py` or `reports.py` is never taken for one of our packages."""

import sys

import pytest

from arraycenter import cli
from tests.support.site import ROOT

IN_A_CHILD = """
    import multiprocessing
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(eval, ["__import__('waveforms').__file__"]))
"""


def test_the_command_line_knows_every_package():
    assert {*cli.PACKAGES, "arraycenter"} == {path.parent.name for path in ROOT.glob("*/apps.py")}


@pytest.mark.parametrize("found_by", ["the current folder", "PYTHONPATH"])
def test_commands_and_their_children_ignore_modules_of_our_names(site, tmp_path, found_by):
    in_current = found_by == "the current folder"
    folder = site.folder if in_current else tmp_path / "scripts"
    folder.mkdir(exist_ok=True)
    for name in [*cli.PACKAGES, "django"] if in_current else cli.PACKAGES:
        (folder / f"{name}.py").write_text("raise SystemExit('This is not ArrayCenter.')")
    site.program = (sys.executable, "-m", "arraycenter")
    site.env["PYTHONPATH"] = str(ROOT) if in_current else f"{folder}:{ROOT}"
    assert site.token("viewer")
    assert site.python(IN_A_CHILD).strip() == str(ROOT / "waveforms" / "__init__.py")

"""Every `sh` block is run, in order within its page, or is of a kind that can't be."""

import re
import shlex
import subprocess

import pytest

from arraycenter.cli import COMMANDS
from tests.docs.manual import PAGES, blocks, text
from tests.docs.terminal import Terminal, lines, parser
from tests.support.site import ROOT

# A block with a line that begins so is checked, and not run.
NOT_RUN = {
    "installs or tests the project": ("make ", "pip ", "python -m "),
    "needs Docker": ("docker ",),
    "needs root": ("systemctl ", "systemd-run ", "groupadd "),
    "needs another server": ("rsync ", "export DATABASE_URL="),
    "needs weeks of recordings": ("arraycenter check-clocks ", "arraycenter check-orientation "),
}
# A backup is of the database's own file, so this page needs real processes.
BACKUP = ROOT / "docs" / "backup.md"
# What the pages say that their commands give.
PRINTED = {
    "README.md": ["MTBF: 15.85 h", "1,897.68", "Runs: 33", "Backlog at end: 112", "XX.F3.41.SHZ"],
    "api.md": ['"XX.B3"', '"created":2'],
    "availability.md": ["91.667", "79.167"],
    "calibration.md": ["XX.B2..SHZ"],
    "calibration-analysis.md": ['"conclusive": true'],
    "data-users.md": ["2025-01-06T03:00:00"],
    "event-checks.md": ["reversed"],
    "importing.md": ["Removed: interruptions 2"],
    "reliability.md": ["MTBF: 372.00 h"],
    "status.md": ['"accepted":1'],
}


def can_run(block):
    starts = tuple(start for kind in NOT_RUN.values() for start in kind)
    return not any(line.startswith(starts) for line in lines(block))


def runnable(page):
    return [line for block in blocks(page, "sh") if can_run(block) for line in lines(block)]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable(page) and page != BACKUP], ids=lambda p: p.name
)
@pytest.mark.slow
def test_a_pages_commands_run_in_order(page, db, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    terminal = Terminal()
    printed = "".join(terminal.run(line) for line in runnable(page))
    for said in PRINTED.get(page.name, []):
        assert said in printed


def test_the_backup_is_made_and_restored(site):
    program = site.folder / "arraycenter"
    program.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, site.program))} "$@"\n')
    program.chmod(0o755)
    done = subprocess.run(
        ["bash", "-euc", "\n".join(runnable(BACKUP))],
        env=site.env | {"PATH": f"{site.folder}:{site.env['PATH']}"},
        cwd=site.folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.findall("Saved|is whole|Restored", done.stdout) == ["Saved", "is whole", "Restored"]


def test_blocks_that_cannot_run_are_valid_shell_and_name_what_exists():
    script = "".join(b for page in PAGES for b in blocks(page, "sh") if not can_run(b))
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    commands = re.findall(
        r"(?:^|exec web |&& |/bin/)arraycenter ([a-z][^'&<\n]*)", "\n".join(lines(script)), re.M
    )
    assert commands
    for name, *words in map(shlex.split, commands):
        parser(name).parse_args(words)
    for target in re.findall(r"^make (\w+)", script, re.M):
        assert f"\n{target}:" in text("Makefile")


def test_no_command_stands_where_it_would_not_be_run():
    for page in PAGES:
        elsewhere = re.sub(r"^```sh\n.*?^```", "", page.read_text(), flags=re.S | re.M)
        assert not re.findall(r"^ *(?:arraycenter|curl) .*", elsewhere, re.M), page.name


@pytest.mark.parametrize("name", COMMANDS)
def test_the_table_of_commands_has_every_option(name):
    [row] = re.findall(rf"^\| `{name}[ `].*", text("docs/commands.md"), re.M)
    # The options of migrate are Django's.
    usage = "" if name == "migrate" else parser(name).format_usage()
    assert set(re.findall(r"--[a-z-]+", usage)) <= set(re.findall(r"--[a-z-]+", row))

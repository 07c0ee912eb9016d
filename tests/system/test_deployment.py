import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml
from django.core.management import get_commands, load_command_class

from arraycenter import cli, extensions
from tests.support.site import ROOT

COMPOSE = ROOT / "docker-compose.yml"
UNITS = sorted((ROOT / "deploy" / "systemd").iterdir())


def test_the_compose_file_meets_the_specification():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run(
        [sys.executable, "-m", "check_jsonschema", *schema, COMPOSE], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_service_is_checked_waits_for_the_migration_and_has_no_default_secret():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert [name for name in services if "healthcheck" not in services[name]] == ["migrate"]
    for name in ("web", "worker", "long-worker", "beat", "follower"):
        waits = services[name]["depends_on"]["migrate"]["condition"]
        assert (waits, services[name]["volumes"]) == (
            "service_completed_successfully",
            ["data:/data"],
        )
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|SECRET)\w*(..)", COMPOSE.read_text())) == {":?"}
    assert re.findall(r"(?m)^USER (.*)", (ROOT / "Dockerfile").read_text()) == ["10001"]


def test_links_lead_to_the_published_port_unless_an_address_is_given():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    published = services["web"]["ports"][0].rpartition(":")[0]
    for name in ("web", "worker", "long-worker"):
        address = services[name]["environment"]["ARRAYCENTER_URL"]
        assert address == f"${{ARRAYCENTER_URL:-http://{published}}}"


def test_the_example_proxy_passes_on_no_header_that_we_would_believe():
    replaced = re.findall(r"proxy_set_header (\S+) ", (ROOT / "deploy" / "nginx.conf").read_text())
    assert {"Remote-User", "X-Forwarded-For", "X-Forwarded-Proto"} <= set(replaced)


def test_the_units_start_commands_that_exist():
    text = "".join(unit.read_text() for unit in UNITS).replace("%i", "quick")
    lines = re.findall(r"ExecStart=\S+/arraycenter (.*)", text)
    assert len(lines) == len([unit for unit in UNITS if unit.suffix == ".service"])
    for name, *arguments in map(shlex.split, lines):
        command = load_command_class(get_commands()[name], name)
        command.create_parser("arraycenter", name).parse_args(arguments)


def test_systemd_accepts_the_units(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    for unit in UNITS:
        text = unit.read_text().replace("/opt/arraycenter/bin/arraycenter", sys.executable)
        (tmp_path / unit.name).write_text(text)
    command = ["systemd-analyze", "verify", "--man=no", *tmp_path.iterdir()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "arraycenter" in done.stderr) == (0, False), done.stderr


def test_the_help_names_every_command():
    ours = {package.name for package in extensions.packages()}
    names = {name.replace("_", "-") for name, app in get_commands().items() if app in ours}
    assert names == set(cli.COMMANDS)

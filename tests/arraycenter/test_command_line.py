import subprocess
import sys

import pytest
from django.core.management import call_command

from arraycenter.errors import Refusal
from tests.support.servers import create_database
from tests.support.site import LASA, Site


def test_help_does_not_load_django():
    code = "import sys; from arraycenter.cli import main; main(); sys.exit('django' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True)
    assert (done.returncode, "send-reports" in done.stdout) == (0, True)


def test_a_refusal_is_one_message_and_a_failing_exit(site):
    for arguments, cause in [
        ("frobnicate", "not a command"),
        ("report availability --output missing/report.txt", "No such file"),
    ]:
        done = site.run(*arguments.split(), check=False)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
        assert cause in done.stderr


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ingest rumours x.csv", "not one of the kinds"),
        ("ingest inventory nothing.csv", "no such file"),
        ("report availability --from yesterday", "not a time"),
        ("subscribe nobody --report defective-channels", "not a mail address"),
        ("send_reports --week 1973-26", "ISO week"),
        ("worker", "REDIS_URL"),
    ],
)
def test_bad_arguments_are_refused_in_one_line(settings, capsys, arguments, cause):
    settings.REDIS_URL = ""
    with pytest.raises(Refusal, match=cause) as raised:
        call_command(*arguments.split())
    assert "\n" not in str(raised.value)
    assert capsys.readouterr() == ("", "")


@pytest.mark.django_db
def test_a_refused_file_lists_its_rows_on_standard_error(tmp_path, capsys):
    (path := tmp_path / "bad.csv").write_text("network,station,latitude\nXX,A0,91\nXX,B1,45\n")
    with pytest.raises(SystemExit) as raised:
        call_command("ingest", "inventory", path)
    said = capsys.readouterr()
    assert (raised.value.code, said.out) == (1, "")
    assert "bad.csv: line 2, column latitude: '91' is above 90" in said.err
    call_command("ingest", "inventory", path, "--skip-invalid")
    assert "1 new" in capsys.readouterr().out


@pytest.mark.parametrize("address", ["mysql://localhost/x", "postgresql://a:b@localhost:port/x"])
def test_a_bad_database_address_is_named(tmp_path, address):
    assert "DATABASE_URL" in Site(tmp_path, DATABASE_URL=address).run("migrate", check=False).stderr


@pytest.mark.slow
def test_postgresql_is_upgraded_only_on_request(tmp_path, postgres):
    site = Site(tmp_path, DATABASE_URL=create_database(postgres))
    assert (
        "arraycenter migrate"
        in site.run("ingest", "inventory", LASA / "inventory.csv", check=False).stderr
    )


def test_commands_started_together_share_one_new_database(site):
    started = [site.start("token", "create", f"t{n}", "--role", "viewer") for n in range(3)]
    assert [process.popen.wait(120) for process in started] == [0, 0, 0]
    assert site.run("token", "list").stdout.count("viewer") == 3


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.django_db
def test_the_migrations_match_the_models_and_the_schema_is_complete(tmp_path):
    call_command("makemigrations", check=True, dry_run=True)
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yaml")
    assert "/api/v1/status/" in (tmp_path / "schema.yaml").read_text()

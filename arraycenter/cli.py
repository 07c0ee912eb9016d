"""The command line. Django is loaded only once a command needs it, so help is immediate."""

import gc
import os
import re
import sys
from urllib.parse import urlsplit

from arraycenter import __version__
from arraycenter.errors import Refusal, quoted

COMMANDS = {
    "serve": "run the whole service; with --demo, on the LASA record",
    "ingest": "take in files of records",
    "undo": "take back what an import did",
    "mappings": "list or forget remembered column mappings",
    "scan": "measure availability from miniSEED archives",
    "calibrate": "analyse a recorded sine, step or PRBS calibration",
    "check-noise": "check scanned days for flat lines, clipping, spikes and noise",
    "check-event": "check polarity, amplitude and timing on an earthquake",
    "check-clocks": "check stations' clocks on the noise that they share",
    "check-orientation": "measure which way sensors point, on earthquakes",
    "convert": "turn EDAS-3 frames into miniSEED",
    "correct-clock": "write clock-corrected miniSEED of ocean-bottom stations",
    "export-inventory": "write the inventory as StationXML",
    "report": "print or save a report for any period",
    "subscribe": "add a recipient of a mailed report",
    "send-reports": "mail the reports that are due, or one week's",
    "token": "create, list and revoke API tokens",
    "user": "add a person, or give one a link to a new password",
    "backup": "save every record and attachment in one file",
    "restore": "bring a backup back, into SQLite or PostgreSQL",
    "doctor": "name what is misconfigured, and how to mend it",
    "migrate": "create or upgrade the database",
    "worker": "run a Celery worker on Redis",
    "beat": "run Celery's scheduler on Redis",
    "follow": "follow the SeedLink servers, beside `serve --web-only`",
}


# The top-level packages beside this one. Some have names that a user's own module may have too.
PACKAGES = (
    "calibrations",
    "dashboard",
    "maintenance",
    "monitoring",
    "quality",
    "remote",
    "reports",
    "seafloor",
    "stations",
    "system",
    "waveforms",
)


def main() -> None:
    try:
        _dispatch(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Refusal as error:
        sys.exit(f"arraycenter: {error}")
    except OSError as error:
        sys.exit(
            f"arraycenter: {error.filename}: {error.strerror}"
            if error.filename
            else f"arraycenter: {error}"
        )
    except KeyboardInterrupt:
        sys.exit(130)


def _dispatch(arguments: list[str]) -> None:
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:2], "--help"]
    if not arguments or arguments[0] in ("-h", "--help"):
        print("usage: arraycenter COMMAND [options]\n")
        print("The operations center of a seismic array or network.\n")
        print("\n".join(f"  {name:<18}{summary}" for name, summary in COMMANDS.items()))
        print("\n`arraycenter COMMAND --help` describes a command.")
    elif arguments[0] == "--version":
        print(__version__)
    else:
        _run(arguments[0], arguments[1:])


def _run(name: str, arguments: list[str]) -> None:
    # Start-up and imports make many objects that live on; looking them over is a fifth of the time.
    gc.set_threshold(50_000, 10, 10)
    _prefer_own_packages()
    import django
    from django.core.management import get_commands, load_command_class
    from django.db import Error

    if name == "serve" and "--demo" in arguments and not {"-h", "--help"} & set(arguments):
        _move_to_demo_folder()
    os.environ["DJANGO_SETTINGS_MODULE"] = "arraycenter.settings"
    django.setup()
    _check_addresses()
    gc.freeze()
    module = name.replace("-", "_")
    if module not in get_commands():
        raise Refusal(f"{quoted(name)} is not a command. Use one of: {', '.join(COMMANDS)}.")
    try:
        command = load_command_class(get_commands()[module], module)
        command.run_from_argv(["arraycenter", name, *arguments])
    except Error as error:
        from arraycenter import database

        if database.outage(error) == database.BUSY:
            raise Refusal(f"{database.BUSY} Try again.") from error
        cause = str(error).partition("\n")[0]
        raise Refusal(f"The database can't be used: {cause}") from error


def _prefer_own_packages() -> None:
    """Put our folder ahead of any that has a `reports.py` or the like, as PYTHONPATH may.

    Child processes are given the same search path, so this holds for them too.
    """
    from importlib.machinery import PathFinder
    from pathlib import Path

    ours = Path(__file__).resolve().parents[1]
    for place, folder in enumerate(sys.path):
        if Path(folder).resolve() == ours:
            return
        found = (PathFinder.find_spec(name, [folder]) for name in PACKAGES)
        # A plain folder of that name has no origin, and hides nothing.
        if any(spec and spec.origin for spec in found):
            sys.path.insert(place, str(ours))
            return


def _check_addresses() -> None:
    """Mistakes that the drivers would meet only later, with a traceback."""
    from django.conf import settings

    database = settings.DATABASES["default"]
    if not (database.get("NAME") or "service" in database["OPTIONS"]):
        raise Refusal("DATABASE_URL must end in the database's name, as in postgresql://host/name.")
    if not re.fullmatch(r"/?\d*", urlsplit(settings.REDIS_URL).path):
        raise Refusal("REDIS_URL may end only in a database's number, as in redis://host:6379/0.")


def _move_to_demo_folder() -> None:
    """The demo never touches the real database, broker or mail server."""
    from arraycenter.home import data_folder

    os.environ["ARRAYCENTER_HOME"] = str(data_folder() / "demo")
    os.environ["ARRAYCENTER_DEMO"] = "true"
    os.environ["ARRAYCENTER_NAME"] = "Montana LASA"
    for name in (
        "DATABASE_URL",
        "REDIS_URL",
        "EMAIL_URL",
        "ARRAYCENTER_URL",
        "ARRAYCENTER_HEARTBEAT_URL",
        "ARRAYCENTER_SECRET_KEY",
    ):
        os.environ.pop(name, None)

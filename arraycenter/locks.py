"""The locks that keep writers from racing, and the order in which they are taken.

A lock is held until its transaction ends, and a transaction may take one again. On PostgreSQL it
is an advisory lock. SQLite needs none, since it runs one writing transaction at a time.
"""

import zlib
from collections.abc import Iterable
from enum import StrEnum

from django.db import connection


class Lock(StrEnum):
    """Take these from the top down, or two transactions may each wait for the other.

    Never change a value. The advisory key is made from it, and during an upgrade an old process
    and a new one must still exclude each other.

    Those that start with "ingest" are what `import_lock` gives for their kinds of file, so that
    other writers of the same records can exclude an import. An import takes its own first.

    An undo departs from the order in one way. It holds JUDGING or DEFECTS by the time that its
    receivers run, and those may take WAVEFORMS. If that ends in a deadlock, PostgreSQL rolls one
    transaction back, which `database.outage` reports as a busy database.
    """

    # These come first, because the work that they guard goes on to ingest files or queue jobs.

    # The record of which files and mails have arrived, so that each is taken once.
    ARRIVALS = "arrivals"
    # The settings of watched folders and mailboxes, and starting a look at one.
    SOURCES = "sources"
    # Starting the scan of an archive, so that only one is under way.
    START_SCAN = "start scan"
    # Starting the daily noise checks.
    START_NOISE_CHECKS = "start noise checks"
    # Starting the clock checks.
    START_CLOCK_CHECKS = "start clock checks"
    # Starting the jobs that mail reports.
    PLAN_REPORTS = "plan reports"

    # The records that a kind of file holds.

    # Stations, channels, epochs and deployments.
    INVENTORY = "ingest inventory"
    # Imports of status files. The readings themselves are under STATUS.
    STATUS_IMPORTS = "ingest status"
    # Imports of alarm limits. The limits themselves are under STATUS.
    LIMIT_IMPORTS = "ingest limits"
    # The fields of health reports.
    REPORT_FIELDS = "ingest report-fields"
    # The rules that map recorded codes to channels.
    CODE_RULES = "ingest code-rules"
    # The same rules, as a file of GCF streams brings them.
    GCF_STREAMS = "ingest gcf-streams"
    # Calibration profiles.
    PROFILES = "ingest profiles"
    # Calibration tolerances.
    TOLERANCES = "ingest tolerances"
    # Imports of calibration results.
    CALIBRATION_IMPORTS = "ingest calibrations"
    # Imports of maintenance routines.
    ROUTINE_IMPORTS = "ingest routines"
    # Work orders, their numbers and their categories.
    WORK_ORDERS = "ingest work-orders"
    # Units of equipment, and where they are installed.
    EQUIPMENT = "ingest equipment"

    # What is worked out from those records.

    # Readings, held messages, limits and alarms, and what has been announced of them.
    STATUS = "status"
    # Waveform streams, their segments and daily figures, and SeedLink servers.
    WAVEFORMS = "waveforms"
    # The log of interruptions, which silences and gaps write to as well as imports.
    INTERRUPTIONS = "ingest interruptions"
    # Judging calibration results against their tolerances.
    JUDGING = "judging"
    # Finding the days whose noise is due to be checked.
    NOISE_DAYS_DUE = "noticing"
    # Stored instrument responses.
    RESPONSES = "responses"
    # The results of noise checks.
    NOISE = "noise"
    # The correlations and results of clock checks, and the dates that are due for them.
    CLOCKS = "clocks"
    # Detected arrivals, and the results of event checks.
    DETECTIONS = "detections"
    # Findings, rulings and the defects that are rebuilt from all evidence.
    DEFECTS = "defects"
    # Problems, which are worked out from nearly all the above, and what people say of them.
    PROBLEMS = "problems"

    # No other lock is taken while one of these is held.

    # The numbers and revisions of issued reports.
    ISSUES = "issues"
    # Subscriptions, so that no report goes to one that has just been changed or ended.
    SUBSCRIPTIONS = "subscriptions"
    # The outcomes of deliveries, and which destinations are failing.
    OUTBOX = "outbox"
    # The notes on how to reach a station.
    ACCESS_NOTES = "access notes"
    # The count of failed sign-ins.
    SIGN_IN = "sign-in"
    # The count of requests for a new password.
    PASSWORD_RESET = "password reset"  # noqa: S105
    # People, their roles and their links to a new password.
    ACCOUNTS = "accounts"
    # The installation's stored preferences, and what is said of each network's log.
    PREFERENCES = "preferences"


class ImportLock(str):
    """The name of the lock that is held while one kind of file is imported or undone."""


def import_lock(kind: str) -> ImportLock:
    return ImportLock(f"ingest {kind}")


def acquire_lock(lock: Lock | ImportLock) -> None:
    """Wait until no other transaction holds this lock, and hold it until ours ends."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(lock.encode())])


def acquire_locks(locks: Iterable[Lock | ImportLock]) -> None:
    """Take several locks in the order of `Lock`. Any that it does not list come first."""
    places: dict[str, int] = {lock: place for place, lock in enumerate(Lock)}
    for lock in sorted(dict.fromkeys(locks), key=lambda lock: places.get(lock, -1)):
        acquire_lock(lock)

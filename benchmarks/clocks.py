"""The processor time of one day's clock checks, as the job does them, for networks of any size.

Simulated stations lie on a grid, 40 km apart. Each has a history of correlations long enough for
its references to be settled. Then one more day is written, scanned and checked, and that check is
timed: from decoding the files to storing the verdicts. The baseline is decoding those files alone.

    python -m benchmarks.clocks [RATE:STATIONS...]
"""

import os
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST = date(2020, 3, 2)
# The history repeats these few simulated days, which spares most of the setting up.
SIMULATED_DAYS = 3
HISTORY_DAYS = 36
DEFAULTS = ["1:100", "100:9"]


def upsampled(counts, rate):
    """Join the samples by straight lines, which costs far less than the check that is timed."""
    steps = np.diff(counts, append=counts[0])
    return (counts[:, np.newaxis] + np.outer(steps, np.arange(rate) / rate)).ravel()


def write_day(root, positions, number, rate, errors_s):
    from dashboard.demo import archives
    from quality.clocks.analysis import simulation

    start_s = (FIRST - date(1970, 1, 1)).days * 86_400 + number * 86_400
    for station, counts in simulation.record(positions, errors_s, number, 86_400).items():
        code = f"{station}..{'LHZ' if rate == 1 else 'HHZ'}"
        samples = upsampled(counts, rate).astype(np.int32)
        records = archives.records(code, rate, start_s, samples)
        (root / f"{code}.{number}").write_bytes(b"".join(records))


def scan(root):
    from arraycenter.accounts.roles import SERVICE
    from waveforms.archive import scan

    scan.scan([root], scan.ScanOptions(), SERVICE)


def check():
    from quality.clocks import daily_checks

    began = time.process_time()
    daily_checks.BATCH_SECONDS = float("inf")
    daily_checks.check_due_dates()
    return time.process_time() - began


def correlate():
    from quality.clocks import daily_noise, schedule

    schedule.find_due_dates()
    while daily_noise.correlate_next_date():
        pass


def repeat_history():
    """Copy the simulated days' rows on to `HISTORY_DAYS`, and have the references made again."""
    from quality.models import ClockCorrelation, ClockDay, ClockPair

    for model in (ClockDay, ClockCorrelation):
        rows = list(model.objects.all())
        for _ in range(1, HISTORY_DAYS // SIMULATED_DAYS):
            for row in rows:
                row.pk, row.date = None, row.date + timedelta(days=SIMULATED_DAYS)
            model.objects.bulk_create(rows, batch_size=100)
    ClockPair.objects.update(changed_from=FIRST)


def decoding_seconds(codes, number):
    from waveforms import samples, spans

    began, start = time.process_time(), spans.midnight(FIRST + timedelta(days=number))
    for code in codes:
        samples.fetch_pieces(code, spans.moment(start), spans.moment(start + spans.DAY))
    return time.process_time() - began


def measure(rate, count, root):
    from quality.models import ClockDay, ClockPair
    from tests.quality.clock_network import inventory
    from tests.support.records import take

    side = round(count**0.5)
    positions = {f"XX.S{n:03}": (45 + 0.36 * (n // side), 0.51 * (n % side)) for n in range(count)}
    take("inventory", inventory(positions, ("LHZ", "HHZ")))
    for number in range(SIMULATED_DAYS):
        write_day(root, positions, number, 1, {})
    scan(root)
    correlate()
    repeat_history()
    learning = check()
    number = HISTORY_DAYS // SIMULATED_DAYS * SIMULATED_DAYS
    write_day(root, positions, number, rate, {"XX.S007": 3.0})
    scan(root)
    taken = check()
    days = ClockDay.objects.filter(date=FIRST + timedelta(days=number))
    baseline = decoding_seconds(days.values_list("channel", flat=True), number)
    wrong = [(day.station.code, day.error_s) for day in days.filter(verdict="failed")]
    print(
        f"{count} stations at {rate} Hz, {ClockPair.objects.count()} pairs: {taken:.1f} s, "
        f"{taken / baseline:.1f} × decoding ({baseline:.1f} s). "
        f"Making every reference and solving {HISTORY_DAYS} days: {learning:.1f} s. "
        f"{days.filter(verdict='passed').count()} passed; wrong: {wrong}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"ARRAYCENTER_HOME": home, "DJANGO_SETTINGS_MODULE": "arraycenter.settings"}
        os.environ.pop("DATABASE_URL", None)
        import django
        from django.core.management import call_command

        django.setup()
        from arraycenter import database

        database.prepare()
        for case in sys.argv[1:] or DEFAULTS:
            call_command("flush", interactive=False, verbosity=0)
            with tempfile.TemporaryDirectory() as root:
                measure(*map(int, case.split(":")), Path(root))


if __name__ == "__main__":
    main()

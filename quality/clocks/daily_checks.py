"""The job of the clock checks, which takes three steps in turn.

Due dates are correlated, the pairs that changed are measured again, and then the network is solved
from the first date that changed. Each step leaves in the database what the next has to do, so the
job can stop after any part, and the result doesn't depend on the order in which data came.
"""

import time
from collections.abc import Callable

from quality import tasks
from quality.clocks import daily_noise, pair_delays, schedule, solving

# One job works this long and then makes way, so a backlog never holds the queue.
BATCH_SECONDS = 20

# Each does one piece of its work, and returns False if there was none.
_STEPS: tuple[Callable[[], bool], ...] = (
    daily_noise.correlate_next_date,
    pair_delays.measure_next_pairs,
    solving.solve_next_dates,
)


def check_due_dates() -> None:
    """Do one batch of the work that is due, and enqueue another job if some may be left."""
    deadline = time.monotonic() + BATCH_SECONDS
    schedule.find_due_dates()
    for step in _STEPS:
        while step():
            if time.monotonic() > deadline:
                tasks.check_clocks.enqueue_once()
                return
    daily_noise.forget_old_noise()

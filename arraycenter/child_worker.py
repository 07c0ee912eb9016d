"""A Celery worker in a child process, and the supervisor that keeps it running.

Without Redis, the child has an in-memory broker and a beat of its own. Its parent passes on each
offer of a job as a line on its standard input.
"""

import logging
import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from arraycenter import isolation, jobs, leases
from arraycenter.jobs import Queue

log = logging.getLogger(__name__)

# The child starts this late unless a job needs it, so that the first pages have the processor.
START_DELAY_S = 3
FIRST_RESTART_S = 1
LONGEST_RESTART_S = 60
# A child that has lived this long is not in a loop of crashes.
STEADY_S = 120
# Longer than the child takes to hand back its jobs.
STOP_TIMEOUT_S = 20
ORPHAN_TIMEOUT_S = 2


class Supervisor:
    def __init__(self, queues: Sequence[Queue]) -> None:
        self.queues = queues
        self._needed = False
        # Guards the pipe, so that no offer is written to a descriptor that has been closed.
        self._lock = threading.Lock()
        self._pipe: int | None = None

    def offer(self, job_id: int, queue: Queue) -> None:
        """Pass an offer on without waiting. If it is lost, the sweep makes another."""
        self._needed = True
        with self._lock, suppress(BlockingIOError, BrokenPipeError):
            if self._pipe is not None:
                os.write(self._pipe, f"{job_id} {queue}\n".encode())

    def run(self, stopping: threading.Event) -> None:
        """Keep a child running until the event is set."""
        start_by = time.monotonic() + START_DELAY_S
        while not (self._needed or time.monotonic() > start_by or stopping.wait(0.05)):
            pass
        delay = FIRST_RESTART_S
        while not stopping.is_set():
            started = time.monotonic()
            try:
                ending = isolation.describe_exit(self._run_child(stopping))
            except OSError as error:
                ending = f"could not be started ({error})"
            if stopping.is_set():
                return
            if time.monotonic() - started > STEADY_S:
                delay = FIRST_RESTART_S
            log.error("The worker for heavy work %s. It is started again in %d s.", ending, delay)
            stopping.wait(delay)
            delay = min(2 * delay, LONGEST_RESTART_S)

    def _run_child(self, stopping: threading.Event) -> int:
        """Start one child, and return its exit status once it has ended."""
        worker_id = secrets.token_hex(8)
        with isolation.start(partial(_work, self.queues, worker_id)) as child:
            if child.stdin:
                os.set_blocking(child.stdin.fileno(), False)
                self._pipe = child.stdin.fileno()
            while child.poll() is None and not stopping.wait(0.1):
                pass
            with self._lock:
                self._pipe = None
            _stop(child)
        if stopping.is_set():
            leases.hand_back(worker_id)
        else:
            leases.expire(worker_id)
        return child.returncode


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.terminate()
    try:
        child.wait(STOP_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        child.kill()


def _work(queues: Sequence[Queue], worker_id: str) -> None:
    """Run in the child, until it is told to stop."""
    from arraycenter.service import Service

    jobs.worker_id = worker_id
    # Django's checks would load every page, and the parent has run them.
    os.environ["CELERY_SKIP_CHECKS"] = "true"
    service = Service()
    threading.Thread(target=_follow_parent, daemon=True).start()
    with service.child_tasks(queues):
        service.wait()
    leases.hand_back(worker_id)


def _follow_parent() -> None:
    from arraycenter.celery import offer_by_id

    for line in sys.stdin.buffer:
        job_id, queue = line.decode().split()
        offer_by_id(int(job_id), Queue(queue))
    # The parent was killed. Our jobs are not to blame, but a busy database must not keep us.
    threading.Timer(ORPHAN_TIMEOUT_S, os._exit, [1]).start()
    leases.hand_back(jobs.worker_id)
    os._exit(1)

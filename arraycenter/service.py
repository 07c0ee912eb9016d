"""Running the web server, Celery's workers and beat as threads, with a child for heavy work."""

import logging
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from django.conf import settings

from arraycenter import hooks, isolation, jobs, leases
from arraycenter.child_worker import STOP_TIMEOUT_S, Supervisor
from arraycenter.errors import Refusal

if TYPE_CHECKING:
    from celery import Celery

log = logging.getLogger(__name__)

# For reading, and as many for writing.
WEB_THREADS = 8
WORKER_THREADS = {"quick": 4, "long": 2, "upkeep": 2}
SHUTDOWN_TIMEOUT_S = 8


def celery_on_redis() -> "Celery":
    if not settings.REDIS_URL:
        raise Refusal("This needs REDIS_URL. Without it, `arraycenter serve` runs the tasks.")
    from arraycenter.celery import app

    return app


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise Refusal(
            f"Can't listen on {host} port {port}: {cause}. Choose another with --host or --port."
        ) from error


@contextmanager
def reporting_presence(parts: Sequence[str]) -> Iterator[None]:
    """Meanwhile, let the rest of the installation know that this process runs these parts."""
    leaving = threading.Event()
    threads = [
        threading.Thread(target=report, args=(parts, leaving), name=name, daemon=True)
        for name, report in hooks.presence.by_name().items()
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        leaving.set()
        for thread in threads:
            thread.join(SHUTDOWN_TIMEOUT_S)


class _ReadWriteDispatcher:
    """Waitress's threads, twice: writers that wait for an import must not keep readers waiting."""

    def __init__(self, reading: Any) -> None:
        self.reading, self.writing = reading, type(reading)()
        self.writing.set_thread_count(WEB_THREADS)

    def add_task(self, channel: Any) -> None:
        reads = getattr(channel.requests[0], "command", "") in ("GET", "HEAD")
        (self.reading if reads else self.writing).add_task(channel)

    def shutdown(self, timeout: float = SHUTDOWN_TIMEOUT_S) -> None:
        for lane in (self.writing, self.reading):
            lane.shutdown(timeout=timeout)


class Service:
    """Threads that live and end together: a signal, or the death of one, stops them all."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.failed = False
        self._parts: list[str] = []
        # A handler may run while this thread holds the event's lock, so it only notes the signal.
        self._signalled = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def start(self, name: str, run: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                run()
            except BaseException:
                log.exception("The %s failed", name)
            self.failed |= not self.stopping.is_set()
            self.stopping.set()

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        self._parts.append(name)
        return thread

    def start_services(
        self, services: Mapping[str, Callable[[threading.Event], None]]
    ) -> list[threading.Thread]:
        return [self.start(name, partial(run, self.stopping)) for name, run in services.items()]

    def start_all(self, point: str) -> list[threading.Thread]:
        """Start the services of a point, as release 0.2.0 named them."""
        from arraycenter import legacy

        return self.start_services(legacy.load_all(point))

    def wait(self) -> None:
        with reporting_presence(self._parts):
            while not self._signalled and not self.stopping.wait(0.1):
                pass
            self.stopping.set()

    def _on_signal(self, *_: object) -> None:
        self._signalled = True

    @contextmanager
    def web(self, listener: socket.socket) -> Iterator[None]:
        from waitress.server import create_server

        from arraycenter.web.wsgi import application

        # A page makes dozens of queries, and after each would wait this long for a busy thread.
        sys.setswitchinterval(0.001)
        isolation.in_web_process = True
        server: Any = create_server(
            application(),
            sockets=[listener],
            threads=WEB_THREADS,
            ident="ArrayCenter",
            connection_limit=1000,
            asyncore_use_poll=True,
            # The application decides which proxies to believe.
            clear_untrusted_proxy_headers=False,
            # Twice the limit, so that a file a little too large gets our explanation.
            max_request_body_size=2 * settings.MAX_FILE_BYTES,
        )
        server.task_dispatcher = _ReadWriteDispatcher(server.task_dispatcher)
        self.start("web server", server.run)
        self.start_services(hooks.web_services.by_name())
        try:
            yield
        finally:
            server.accepting = False
            server.task_dispatcher.shutdown()

    @contextmanager
    def tasks(self) -> Iterator[None]:
        """Meanwhile, run beat and the work of alarms here, and heavy work in a child process."""
        from arraycenter import celery

        supervisor = Supervisor(jobs.HEAVY_QUEUES)
        own_queues = [queue for queue in jobs.Queue if queue not in jobs.HEAVY_QUEUES]
        if settings.REDIS_URL:
            timetable = celery.timetable()
        else:
            timetable = celery.timetable(own_queues)
            celery.offer_to_child = supervisor.offer
        with self._celery(own_queues, timetable) as threads:
            supervising = self.start("supervisor", partial(supervisor.run, self.stopping))
            threads += self.start_services(hooks.services.by_name())
            try:
                yield
            finally:
                self.stopping.set()
                leases.excuse(jobs.worker_id)
        supervising.join(STOP_TIMEOUT_S)

    @contextmanager
    def child_tasks(self, queues: Sequence[jobs.Queue]) -> Iterator[None]:
        """Meanwhile, serve these queues as the child of a `Supervisor`."""
        from arraycenter import celery

        # On Redis, the installation's beat reaches this process too.
        timetable = {} if settings.REDIS_URL else celery.timetable(queues)
        with self._celery(queues, timetable):
            yield

    @contextmanager
    def _celery(
        self, queues: Sequence[jobs.Queue], timetable: dict[str, dict[str, Any]]
    ) -> Iterator[list[threading.Thread]]:
        """Meanwhile, run workers, and beat if it has work. Yield the threads to be waited for."""
        from celery import beat, signals
        from celery.worker import state

        from arraycenter.celery import Scheduler, app

        jobs.embedded_worker = True
        app.conf.beat_schedule = timetable
        # What Celery's own worker command does first; this also keeps database connections fresh.
        signals.import_modules.send(sender=app)
        threads = [self._worker(queue.value) for queue in queues]
        scheduler: Any = beat.Service(app, scheduler_cls=Scheduler)
        if timetable:
            # Only the beat that runs the sweep counts as the installation's.
            name = "beat" if "sweep" in timetable else "child's beat"
            threads.append(self.start(name, scheduler.start))
        try:
            yield threads
        finally:
            self.stopping.set()
            scheduler.stop()
            state.should_stop = 0  # type: ignore[assignment]
            deadline = time.monotonic() + SHUTDOWN_TIMEOUT_S
            for thread in threads:
                thread.join(max(0, deadline - time.monotonic()))

    def _worker(self, queue: str) -> threading.Thread:
        from celery import Celery

        from arraycenter.celery import CONFIGURATION

        # An app has one choice of queues, and a process one event loop, so each worker gets an app
        # of its own and no loop. Without a loop, a limited prefetch stalls for seconds when full.
        app: Any = Celery(queue, config_source=CONFIGURATION, set_as_current=False, fixups=[])
        worker = app.WorkController(
            queues=[queue],
            pool="threads",
            concurrency=WORKER_THREADS[queue],
            prefetch_multiplier=0,
            use_eventloop=False,
            without_heartbeat=True,
            without_mingle=True,
            without_gossip=True,
        )
        return self.start(f"{queue} worker", worker.start)

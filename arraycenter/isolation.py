"""Calling a function in a new process, so that running out of memory there ends nothing else.

The function and its arguments are pickled, so it must be defined at the top of its module. The
process ends as soon as its standard input closes, which happens however its parent ends.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, ParamSpec, TypeVar

from arraycenter.errors import Refusal

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Set in a process that serves pages.
in_web_process = False
# Each takes as much memory as a worker does, so further requests wait their turn.
_processes_for_requests = threading.Semaphore(2)


class ProcessDied(Exception):
    """The process ended without an answer."""


def call(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Return what the function returns in a process of its own, or raise what it raises."""
    work = partial(_answer, partial(function, *args, **kwargs))
    with start(work, stdout=subprocess.PIPE) as process:
        answer = process.stdout.read() if process.stdout else b""
        status = process.wait()
    if status != 0:
        raise ProcessDied(describe_exit(status))
    result: Result
    result, error, cause = pickle.loads(answer)  # noqa: S301 (our own child wrote it)
    if error:
        raise error from cause
    return result


def outside_web_process(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Do heavy work whose result a request waits for. A worker or a command does it in place."""
    if not in_web_process:
        return function(*args, **kwargs)
    try:
        with _processes_for_requests:
            return call(function, *args, **kwargs)
    except ProcessDied as death:
        raise Refusal(
            f"The process that was preparing this {death}. It may have run out of memory: "
            "ask for a shorter period or fewer stations."
        ) from death


def start(work: Callable[[], object], stdout: int | None = None) -> "subprocess.Popen[bytes]":
    """Start a process that sets Django up and does the work. Keep its standard input open."""
    task = pickle.dumps(work)
    process = subprocess.Popen(  # noqa: S603
        [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
        stdin=subprocess.PIPE,
        stdout=stdout,
        # It must import the same code as this process did.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        # Ctrl-C is for the parent, which stops its children in good order.
        start_new_session=True,
    )
    # If it has died already, its exit status will say so.
    with suppress(BrokenPipeError):
        unsent = memoryview(task)
        while process.stdin and unsent:
            unsent = unsent[os.write(process.stdin.fileno(), unsent) :]
    return process


def describe_exit(status: int) -> str:
    """Return how a process ended, such as "was ended by signal 9"."""
    if status < 0:
        return f"was ended by signal {-status}"
    return f"ended with status {status}"


def main() -> NoReturn:
    """Run in the new process."""
    import django

    # When memory runs out, Linux then ends this process and not the web server.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    gc.set_threshold(50_000, 10, 10)
    django.setup()
    status = 0
    try:
        pickle.load(sys.stdin.buffer)()  # noqa: S301 (our own parent wrote it)
    except BaseException:
        traceback.print_exc()
        status = 1
    # An ordinary exit would wait for threads that are still at work.
    os._exit(status)


def _answer(work: Callable[[], object]) -> None:
    """Do the work, and write its result, its error and that error's cause to the parent."""
    # A service manager may signal every process at once. That must not look like a crash.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as to_parent:
        # Whatever a library prints would spoil the answer.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        try:
            answer: tuple[Any, ...] = (work(), None, None)
        except Exception as error:
            error.add_note(traceback.format_exc())
            # The cause tells whether the database was away.
            answer = (None, _portable(error), _portable(error.__cause__))
        pickle.dump(answer, to_parent)


def _portable(error: BaseException | None) -> BaseException | None:
    """Return the error, or a stand-in if it would not survive being pickled."""
    try:
        pickle.loads(pickle.dumps(error))  # noqa: S301
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(1)

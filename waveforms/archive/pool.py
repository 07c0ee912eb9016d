"""Reading files in several processes. They import no Django, and never touch the database."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TYPE_CHECKING

from arraycenter.errors import Refusal
from waveforms.miniseed.contents import Contents, read_path

if TYPE_CHECKING:
    from waveforms.models import File


def read(
    files: Iterator["File"], processes: int, health: frozenset[str] = frozenset()
) -> Iterator[tuple["File", Contents]]:
    """Yield each file with its contents, in order. Few are read ahead, to bound memory."""
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _prepare)
    ahead: deque[tuple[File, Future[Contents]]] = deque()
    try:
        for file in files:
            ahead.append((file, pool.submit(read_path, file.path, file.statistics, health)))
            if len(ahead) >= 8 * processes:
                yield ahead[0][0], ahead[0][1].result()
                ahead.popleft()
        while ahead:
            yield ahead[0][0], ahead[0][1].result()
            ahead.popleft()
    except BrokenProcessPool as error:
        raise Refusal("A reading process was killed. Scan again to go on from here.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare() -> None:
    """Make a reading process leave Ctrl-C to its parent, and exit when the parent dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

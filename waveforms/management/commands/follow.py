"""The command `follow`, which follows the SeedLink servers."""

from functools import partial
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.service import SHUTDOWN_TIMEOUT_S, Service
from waveforms.live import follower


class Command(base.Command):
    help = "Follow the SeedLink servers that are set up in the pages. `serve` does this too."

    def handle(self, *args: Any, **options: Any) -> None:
        service = Service()
        thread = service.start("SeedLink follower", partial(follower.run, service.stopping))
        self.stderr.write("Following the SeedLink servers. Press Ctrl-C to stop.")
        service.wait()
        thread.join(SHUTDOWN_TIMEOUT_S)
        if service.failed:
            raise Refusal("Stopped, because the follower failed.")

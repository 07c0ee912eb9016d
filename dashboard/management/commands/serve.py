"""The command `serve`, which runs the whole service or the demo."""

import ipaddress
from contextlib import ExitStack
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from filelock import FileLock, Timeout

from arraycenter import database, network_interfaces, site_url
from arraycenter.accounts import credentials
from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.service import Service, listen
from dashboard.demo import start


class Command(base.Command):
    help = "Run the whole service: migrations, the web server, a Celery worker and beat."
    prepares_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--demo", action="store_true", help="the LASA record, in its own folder"
        )
        parser.add_argument("--host", default="127.0.0.1", metavar="H", help="default: 127.0.0.1")
        parser.add_argument("--port", default=8000, type=int, metavar="P", help="default: 8000")
        parser.add_argument(
            "--web-only", action="store_true", help="leave tasks to `worker` and `beat`, on Redis"
        )

    def handle(
        self, *args: Any, demo: bool, host: str, port: int, web_only: bool, **options: Any
    ) -> None:
        if web_only and not settings.REDIS_URL:
            raise Refusal("--web-only needs REDIS_URL, or nothing would run the tasks.")
        with ExitStack() as running:
            listener = running.enter_context(listen(host, port))
            service = Service()
            loading = running.enter_context(ExitStack())
            if demo:
                loading.enter_context(start.abandoned_on_signal())
                running.enter_context(self._only_demo())
                self.stderr.write("Loading the LASA record…")
                start.clear()
            database.upgrade()
            bound, port = listener.getsockname()[:2]
            local, addresses = announce(bound, port, host)
            link = start.load() if demo else ""
            running.enter_context(service.web(listener))
            if demo:
                start.simulate(service, local, port)
            if not web_only:
                running.enter_context(service.tasks())
            loading.close()
            if demo:
                self._say(f"The demo is ready. This link signs you in:\n\n    {link}\n")
                start.play_scenes(service)
            else:
                self._say(f"ArrayCenter is running at {settings.SITE_URL or addresses[0]}/")
                if not credentials.has_administrator():
                    link = credentials.invite(None)
                    self._say(f"This link creates the administrator, once:\n\n    {link}\n")
            self._advise(addresses)
            self.stderr.write(f"The data folder is {settings.HOME}. Press Ctrl-C to stop.")
            service.wait()
        if service.failed:
            raise Refusal("Stopped, because a part of the service failed.")

    def _say(self, text: str) -> None:
        self.stdout.write(f"{text}\n")
        self.stdout.flush()

    def _only_demo(self) -> Any:
        try:
            return FileLock(settings.HOME / "demo.lock").acquire(blocking=False)
        except Timeout:
            raise Refusal(f"A demo is already running in {settings.HOME}.") from None

    def _advise(self, addresses: list[str]) -> None:
        if not settings.SITE_URL and site_url.absolute("") != addresses[0]:
            self.stderr.write(
                f"Another serve has this data folder, so links lead to {site_url.absolute('/')} "
                "until it stops."
            )
        elif site_url.only_works_here():
            self.stderr.write(f"Links work on this computer alone. {site_url.REMEDY}")
        elif len(addresses) > 1 and not settings.SITE_URL:
            self.stderr.write(
                f"Phones and other computers on its network use {addresses[0]}/, as links do. "
                f"It also answers at {', '.join(addresses[1:])}. ARRAYCENTER_URL chooses another."
            )


def announce(bound: str, port: int, host: str) -> tuple[str, list[str]]:
    """Record our address for links, and answer to it.

    Returns the host that reaches us from here, and all our addresses, that of links first.
    """
    ip, hosts = ipaddress.ip_address(bound), [host]
    if ip.is_unspecified:
        bound = "::1" if ip.version == 6 else "127.0.0.1"
        hosts = [*network_interfaces.addresses(ip.version), bound]
    names = [f"[{address}]" if ":" in address else address for address in hosts]
    # Links never come from a request's Host header, so any name may reach a public listener.
    settings.ALLOWED_HOSTS.append(names[0] if ip.is_loopback or settings.SITE_URL else "*")
    addresses = [f"http://{name}:{port}" for name in names]
    site_url.claim(addresses[0])
    return bound, addresses

"""Setting the demo up. It begins afresh every time."""

import os
import pkgutil
import shutil
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

from django.conf import settings
from django.db import connection

from arraycenter.errors import Refusal
from arraycenter.service import Service
from dashboard import availability_snapshot
from dashboard.demo import lasa_record, scenes, sign_in
from dashboard.demo.simulator import Simulator

MARK = "this-is-the-demo"


@contextmanager
def abandoned_on_signal() -> Iterator[None]:
    """Make Ctrl-C or SIGTERM end the process at once, since the next demo begins afresh."""
    before = {
        number: signal.signal(number, lambda *_: os._exit(0))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def clear() -> None:
    """Empty the demo's folder, but never one that holds someone's own database."""
    home = Path(settings.HOME)
    if any(home.glob("*.sqlite3")) and not (home / MARK).exists():
        raise Refusal(
            f"{home} holds a database that is not the demo's. Move it, or set ARRAYCENTER_HOME."
        )
    (home / MARK).touch()
    for path in home.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name.startswith("arraycenter.sqlite3"):
            path.unlink()


def load() -> str:
    """Fill the database, and return the link that signs a visitor in."""
    lasa_record.load()
    for load_scene in _scenes("load").values():
        load_scene()
    availability_snapshot.refresh()
    return sign_in.link()


def simulate(service: Service, host: str, port: int) -> None:
    simulator = Simulator(host, port)
    simulator.begin()
    service.start("simulator", lambda: simulator.run(service.stopping))


def play_scenes(service: Service) -> None:
    """Start each scene's `play` in a thread.

    Call this after the demo is announced, or the scenes would slow its start.
    """
    for name, play in _scenes("play").items():
        service.start(name, partial(_play, play, service))


def _play(play: Callable[..., None], service: Service) -> None:
    play(service.stopping)
    connection.close()
    # A part of the service that ends would stop all the others.
    service.stopping.wait()


def _scenes(step: str) -> dict[str, Callable[..., None]]:
    names = sorted(module.name for module in pkgutil.iter_modules(scenes.__path__))
    modules = {name: import_module(f"{scenes.__name__}.{name}") for name in names}
    return {
        name: getattr(module, step) for name, module in modules.items() if hasattr(module, step)
    }

"""Setting the demo up. It begins afresh every time."""

import pkgutil
import shutil
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from django.conf import settings

from arraycenter.accounts.roles import SERVICE
from arraycenter.errors import Refusal
from arraycenter.service import Service
from dashboard import snapshot
from dashboard.demo import entrance, record, scenes
from dashboard.demo.simulator import Simulator
from reports import mailing

MARK = "this-is-the-demo"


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
    record.load()
    mailing.subscribe("data-users@example.org", mailing.REPORT, SERVICE)
    for load_scene in _scenes("load").values():
        load_scene()
    snapshot.refresh()
    return entrance.link()


def simulate(service: Service, host: str, port: int) -> None:
    simulator = Simulator(host, port)
    simulator.begin()
    service.start("simulator", lambda: simulator.run(service.stopping))
    for name, play in _scenes("play").items():
        service.start(name, partial(_play, play, service))


def _play(play: Callable[..., None], service: Service) -> None:
    play(service.stopping)
    service.stopping.wait()


def _scenes(step: str) -> dict[str, Callable[..., None]]:
    names = sorted(module.name for module in pkgutil.iter_modules(scenes.__path__))
    modules = {name: import_module(f"{scenes.__name__}.{name}") for name in names}
    return {
        name: getattr(module, step) for name, module in modules.items() if hasattr(module, step)
    }

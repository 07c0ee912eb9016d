"""What an administrator decides about reports."""

from django.db import transaction

from arraycenter import preferences
from arraycenter.accounts.roles import Actor

DEFAULTS = {"availability_target_pct": 95.0, "public_feed": False}


def target_pct() -> float:
    return current()["availability_target_pct"]


def feed_is_public() -> bool:
    return bool(current()["public_feed"])


def current() -> dict[str, float]:
    return {name: preferences.get(name, default) for name, default in DEFAULTS.items()}


@transaction.atomic
def choose(values: dict[str, float], actor: Actor) -> None:
    for name, before in current().items():
        if values.get(name, before) != before:
            preferences.choose(name, values[name], actor)

"""Choices that an administrator makes in the pages, such as whether a feed is public."""

from typing import Any, TypeVar

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Preference

Value = TypeVar("Value")


def get(name: str, default: Value) -> Value:
    stored = Preference.objects.filter(name=name).first()
    return stored.value if stored else default


@transaction.atomic
def choose(name: str, value: Any, actor: Actor) -> None:
    acquire_lock(Lock.PREFERENCES)
    preference = Preference.objects.filter(name=name).first() or Preference(name=name)
    preference.value = value
    history.save(preference, actor)

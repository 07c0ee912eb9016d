"""Invented tokens, one in each state. Their secrets are thrown away."""

from datetime import timedelta

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import SERVICE, Role
from arraycenter.models import Token


def load() -> None:
    now = times.now().replace(second=0, microsecond=0)
    credentials.create_token("wall display", Role.VIEWER, SERVICE, expires=now + timedelta(90))
    credentials.create_token("summer survey", Role.MAINTAINER, SERVICE)
    Token.objects.filter(name="summer survey").update(
        created=now - timedelta(120), expires=now - timedelta(30)
    )
    credentials.create_token("lost laptop", Role.OPERATOR, SERVICE)
    for token in Token.objects.filter(name="lost laptop"):
        credentials.revoke_token(token, SERVICE)

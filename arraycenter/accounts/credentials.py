"""API tokens and one-time links. Each is shown once; the database holds its digest."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.urls import reverse

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor, Role
from arraycenter.address import absolute
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.models import Invitation, Token, User

INVITATION_LIFE = timedelta(days=3)


def _digest(secret: str) -> str:
    # The secrets are 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_token(name: str, role: str, actor: Actor, stations: Sequence[str] = ()) -> str:
    if not 0 < len(name.strip()) <= 100 or not name.isprintable():
        raise FieldRefusal("name", "A token's name has 1 to 100 printable characters.")
    if stations and role != Role.STATION:
        raise FieldRefusal("stations", "Only a token of the station role can be tied to stations.")
    for code in stations:
        if not re.fullmatch(r"[\w-]{1,8}\.[\w-]{1,8}", code):
            raise FieldRefusal("stations", f"Write the station {quoted(code)} as NET.STA.")
    secret = "ac_" + secrets.token_urlsafe(32)
    codes = [code.upper() for code in stations]
    history.save(Token(name=name.strip(), role=role, stations=codes, digest=_digest(secret)), actor)
    return secret


def revoke_token(token: Token, actor: Actor) -> None:
    token.revoked = token.revoked or times.now()
    history.save(token, actor)


def token_actor(secret: str) -> Actor | None:
    token = Token.objects.filter(digest=_digest(secret), revoked=None).first()
    return Actor(f"token {token.name}", token.role, tuple(token.stations)) if token else None


def has_administrator() -> bool:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exists()


@transaction.atomic
def invite(user: User | None) -> str:
    """A link that sets this user's password, or creates the administrator. Older ones lapse."""
    secret = secrets.token_urlsafe(32)
    Invitation.objects.filter(user=user).delete()
    Invitation.objects.create(
        user=user, digest=_digest(secret), expires=times.now() + INVITATION_LIFE
    )
    return absolute(reverse("welcome", args=[secret]))


def find_invitation(secret: str) -> Invitation:
    found = Invitation.objects.filter(digest=_digest(secret), expires__gt=times.now()).first()
    if found is None or (has_administrator() if found.user is None else not found.user.is_active):
        raise Refusal(
            "This link is used up or has expired. Sign in, or ask an administrator for a new one."
        )
    return found


@transaction.atomic
def accept_invitation(secret: str, user: User) -> None:
    database.take_turn("accounts")
    find_invitation(secret).delete()
    history.save(user, Actor(user.username))


@transaction.atomic
def save_user(user: User, actor: Actor) -> None:
    database.take_turn("accounts")
    administered = has_administrator()
    if not user.password:
        user.set_unusable_password()
    history.save(user, actor)
    if administered and not has_administrator():
        raise Refusal("That would leave no administrator. Make someone else one first.")

"""API tokens and one-time links. Each is shown once; the database holds its digest."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from arraycenter import history, times
from arraycenter.accounts.roles import Actor, Role
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Invitation, Token, User
from arraycenter.site_url import absolute

INVITATION_LIFE = timedelta(days=3)
MAX_TOKEN_STATIONS = 1000
TOKEN_STATES = ("active", "expired", "revoked")


def _digest(secret: str) -> str:
    # The secrets are 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_token(
    name: str,
    role: str,
    actor: Actor,
    stations: Sequence[str] = (),
    expires: datetime | None = None,
) -> str:
    """Store a new token, and return its secret, which can't be had again."""
    if not 0 < len(name.strip()) <= 100 or not name.isprintable():
        raise FieldRefusal("name", "A token's name has 1 to 100 printable characters.")
    if stations and role != Role.STATION:
        raise FieldRefusal("stations", "Only a token of the station role can be tied to stations.")
    if len(stations) > MAX_TOKEN_STATIONS:
        raise FieldRefusal(
            "stations", f"A token is tied to {MAX_TOKEN_STATIONS:,} stations at most."
        )
    _check_expiry(expires)
    for code in stations:
        if not re.fullmatch(r"[\w-]{1,8}\.[\w-]{1,8}", code):
            raise FieldRefusal("stations", f"Write the station {quoted(code)} as NET.STA.")
    secret = "ac_" + secrets.token_urlsafe(32)
    codes = [code.upper() for code in stations]
    token = Token(name=name.strip(), role=role, stations=codes, expires=expires)
    token.digest = _digest(secret)
    history.save(token, actor)
    return secret


def _check_expiry(expires: datetime | None) -> None:
    if expires and expires <= times.now():
        raise FieldRefusal("expires", "That time has passed. To end a token now, revoke it.")


@transaction.atomic
def set_expiry(token: Token, expires: datetime | None, actor: Actor) -> None:
    """Change when a token expires. Renewing an expired one spares a visit to its station."""
    _check_expiry(expires)
    token.refresh_from_db(from_queryset=Token.objects.select_for_update())
    if token.revoked:
        raise Refusal("This token is revoked for good. Make a new one.")
    token.expires = expires
    history.save(token, actor)


@transaction.atomic
def revoke_token(token: Token, actor: Actor) -> None:
    token.refresh_from_db(from_queryset=Token.objects.select_for_update())
    token.revoked = token.revoked or times.now()
    history.save(token, actor)


def find_token(secret: str) -> Token | None:
    """Return the token with this secret, even if it is expired or revoked, or None."""
    try:
        return Token.objects.get(digest=_digest(secret))
    except Token.DoesNotExist:
        return None


def tokens_that_are(state: str) -> Q:
    lapsed = Q(expires__lte=times.now())
    conditions = (Q(revoked=None) & ~lapsed, Q(revoked=None) & lapsed, ~Q(revoked=None))
    return conditions[TOKEN_STATES.index(state)]


def has_administrator() -> bool:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exists()


@transaction.atomic
def invite(user: User | None) -> str:
    """Return a link that sets the user's password or, for None, creates the administrator.

    Their older links lapse.
    """
    Invitation.objects.filter(user=user).delete()
    return make_link(user, INVITATION_LIFE)


def make_link(user: User | None, life: timedelta) -> str:
    secret = secrets.token_urlsafe(32)
    Invitation.objects.create(user=user, digest=_digest(secret), expires=times.now() + life)
    return absolute(reverse("welcome", args=[secret]))


def find_invitation(secret: str) -> Invitation:
    """Return the invitation with this secret, or refuse one that is used up or has expired."""
    invitation = Invitation.objects.filter(digest=_digest(secret), expires__gt=times.now()).first()
    if invitation is None or (
        has_administrator() if invitation.user is None else not invitation.user.is_active
    ):
        raise Refusal(
            "This link is used up or has expired. Sign in, or ask an administrator for a new one."
        )
    return invitation


@transaction.atomic
def accept_invitation(secret: str, user: User) -> None:
    acquire_lock(Lock.ACCOUNTS)
    find_invitation(secret).delete()
    save_password(user)


@transaction.atomic
def save_password(user: User) -> None:
    """Store the password that a person chose. Their other links lapse."""
    acquire_lock(Lock.ACCOUNTS)
    if user.pk:
        # Hashing is slow, and must not undo what an administrator changed meanwhile.
        user.refresh_from_db(fields=["username", "email", "role", "is_active"])
    history.save(user, Actor(user.username))
    Invitation.objects.filter(user=user).delete()


@transaction.atomic
def save_user(user: User, actor: Actor) -> None:
    """Save an account, unless that would leave the service without an administrator."""
    acquire_lock(Lock.ACCOUNTS)
    had_administrator = has_administrator()
    if not user.password:
        user.set_unusable_password()
    if user.pk and not User.objects.filter(pk=user.pk, email=user.email, is_active=True).exists():
        # A link may be lying in a mailbox that is no longer theirs.
        Invitation.objects.filter(user=user).delete()
    history.save(user, actor)
    if had_administrator and not has_administrator():
        raise Refusal("That would leave no administrator. Make someone else one first.")


def forget_expired() -> None:
    """Delete the sessions, and the links to a new password, that have run out."""
    Session.objects.filter(expire_date__lt=times.now()).delete()
    Invitation.objects.filter(expires__lt=times.now()).delete()

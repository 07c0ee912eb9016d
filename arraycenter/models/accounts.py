"""The models of people, API tokens, one-time links and the access log."""

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models

from arraycenter import times
from arraycenter.accounts.roles import Role


class User(AbstractBaseUser):
    username = models.CharField(
        "user name", max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    email = models.EmailField("mail address", blank=True)
    role = models.CharField(max_length=20, choices=Role, default=Role.VIEWER)
    is_active = models.BooleanField("may sign in", default=True)

    USERNAME_FIELD = "username"
    objects = BaseUserManager["User"]()

    class Meta:
        ordering = ["username"]


class Token(models.Model):
    """An API token. Only its SHA-256 digest is kept."""

    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    role = models.CharField(max_length=20, choices=Role)
    stations = models.JSONField(default=list, help_text="NET.STA codes; empty for every station.")
    created = models.DateTimeField(default=times.now)
    expires = models.DateTimeField(null=True, blank=True)
    revoked = models.DateTimeField(null=True, blank=True)
    last_used = models.DateTimeField(null=True, blank=True, help_text="To within ten minutes.")
    last_address = models.CharField(max_length=45, blank=True)

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.revoked:
            return "revoked"
        return "expired" if self.expires and self.expires <= times.now() else "active"


class Invitation(models.Model):
    """A one-time link to choose a password. Without a user, it makes the first administrator."""

    digest = models.CharField(max_length=64, unique=True)
    user = models.ForeignKey(User, models.CASCADE, null=True, blank=True)
    expires = models.DateTimeField()

    def __str__(self) -> str:
        return f"invitation for {self.user or 'the first administrator'}"


class Access(models.Model):
    """An entry of the access log, from which sign-in is also throttled."""

    class Event(models.TextChoices):
        SIGNED_IN = "signed in"
        SIGNED_OUT = "signed out"
        FAILED = "failed"
        THROTTLED = "throttled"
        REFUSED = "refused"
        RESET_ASKED = "reset asked"
        PASSWORD_SET = "password set"  # noqa: S105
        TOKEN_USED = "token used"  # noqa: S105

    time = models.DateTimeField(default=times.now, db_index=True)
    event = models.CharField(max_length=20, choices=Event)
    actor = models.CharField(max_length=200)
    address = models.CharField(max_length=45, blank=True)
    detail = models.CharField(max_length=300, blank=True)
    account = models.CharField(max_length=64, help_text="A keyed digest of the name given.")
    origin = models.CharField(max_length=45, help_text="The address; for IPv6, its /64.")

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["account", "time"]),
            models.Index(fields=["origin", "time"]),
        ]

    def __str__(self) -> str:
        return f"{self.actor}: {self.event}"

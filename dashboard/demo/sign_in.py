"""The link that signs a visitor in to the demo. It lasts as long as the demo runs."""

import secrets

from django.conf import settings
from django.contrib import auth
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.crypto import constant_time_compare

from arraycenter.accounts import credentials
from arraycenter.accounts.roles import PUBLIC, SERVICE, Role
from arraycenter.models import User
from arraycenter.site_url import absolute
from arraycenter.web.permissions import requires

_SECRET = secrets.token_urlsafe(16)
_VISITOR = "demo"


def link() -> str:
    credentials.save_user(User(username=_VISITOR, role=Role.ADMIN), SERVICE)
    return absolute(reverse("demo", args=[_SECRET]))


@requires(PUBLIC)
def enter(request: HttpRequest, secret: str) -> HttpResponse:
    visitor = User.objects.filter(username=_VISITOR).first()
    if not (settings.DEMO and visitor and constant_time_compare(secret, _SECRET)):
        raise Http404("This link is not from the demo that is running now.")
    auth.login(request, visitor)
    return redirect("overview")

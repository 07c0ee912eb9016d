"""The administrator's pages: people, tokens and the access log."""

from typing import Any

from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter import site_url
from arraycenter.accounts import credentials, token_examples
from arraycenter.accounts.forms import ExpiryForm, PersonForm, TokenForm
from arraycenter.accounts.roles import PERMISSIONS
from arraycenter.models import Access, Token, User
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.forms import refusals_on
from arraycenter.web.listing import Listing
from arraycenter.web.permissions import actor_of, requires


class PersonFilters(filters.Filters):
    q = filters.search("username", "email", "role")


class TokenFilters(filters.Filters):
    q = filters.search("name", "role")
    state = filters.choice(
        "",
        "State",
        [(state, state.capitalize()) for state in credentials.TOKEN_STATES],
        method=lambda rows, _, state: rows.filter(credentials.tokens_that_are(state)),
    )


class AccessFilters(filters.Filters):
    start_field = "time"
    q = filters.search("actor", "address", "detail")
    event = filters.choice("event", "Event", Access.Event.choices)


PEOPLE = Listing(
    "People",
    PersonFilters,
    [
        Column("username", "Name", link=lambda u: reverse("person", args=[u.pk]), sort="username"),
        Column("role", sort="role"),
        Column("email", "Mail address"),
        Column("is_active", "May sign in", sort="is_active"),
        Column("last_login", "Last signed in", "time", sort="last_login", aged=True),
    ],
    "There is no account yet.",
    "accounts/people.html",
)
TOKENS = Listing(
    "API tokens",
    TokenFilters,
    [
        Column("name", link=lambda token: reverse("token", args=[token.pk]), sort="name"),
        Column("state", kind="state"),
        Column("role", sort="role"),
        Column("stations", "Tied to", "prose", source=lambda token: ", ".join(token.stations)),
        Column("created", kind="time", shown=False),
        Column("expires", kind="time", sort="expires"),
        Column("last_used", kind="time", sort="last_used", aged=True),
        Column("last_address", "From", "code"),
    ],
    "There is no token yet. Add one for each station or program that uses the API.",
    "accounts/tokens.html",
)
ACCESS_LOG = Listing(
    "Access log",
    AccessFilters,
    [
        Column("time", kind="time", sort="time", aged=True),
        Column("event", kind="state", sort="event"),
        Column("actor", "Who", sort="actor"),
        Column("address", "From", "code", sort="address"),
        Column("detail", kind="prose"),
    ],
    "Nobody has signed in or been refused yet.",
)


@requires("administer")
def people(request: HttpRequest) -> HttpResponse:
    return PEOPLE.respond(request, User.objects.all())


@requires("administer")
def person(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = User() if pk is None else get_object_or_404(User, pk=pk)
    form = PersonForm(request.POST or None, instance=user)
    if form.is_valid():
        with refusals_on(form):
            credentials.save_user(user, actor_of(request))
            if user.is_active and (pk is None or "invite" in request.POST):
                return _invite(request, user)
            messages.success(request, f"{user} is saved.")
            return redirect("people")
    return render(request, "accounts/person.html", {"form": form, "existing": pk})


def _invite(request: HttpRequest, user: User) -> HttpResponse:
    link = credentials.invite(user)
    context = {
        "person": user,
        "link": link,
        "code": site_url.qr_code(link),
        "remedy": site_url.only_works_here() and site_url.REMEDY,
    }
    return render(request, "accounts/invited.html", context)


@requires("administer")
def tokens(request: HttpRequest) -> HttpResponse:
    revoked_last = F("revoked").desc(nulls_first=True)
    return TOKENS.respond(request, Token.objects.order_by(revoked_last, "name", "pk"))


@requires("administer")
def new_token(request: HttpRequest) -> HttpResponse:
    form = TokenForm(request.POST or None, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            secret = credentials.create_token(actor=actor_of(request), **form.cleaned_data)
            return _show_token(request, secret, form.cleaned_data)
    context = {"form": form, "title": "Add a token"}
    return render(request, "form.html", context)


def _show_token(request: HttpRequest, secret: str, given: dict[str, Any]) -> HttpResponse:
    role, stations = given["role"], given["stations"]
    context = {
        "name": given["name"],
        "secret": secret,
        "sending": role in PERMISSIONS["send-status"]
        and token_examples.send_status_command(secret, stations),
        "reading": role in PERMISSIONS["read"] and token_examples.list_stations_command(secret),
        "stations": stations,
        "remedy": site_url.only_works_here() and site_url.REMEDY,
    }
    return render(request, "accounts/token_made.html", context)


@requires("administer")
def token(request: HttpRequest, pk: int) -> HttpResponse:
    item = get_object_or_404(Token, pk=pk)
    form = ExpiryForm(request.POST or None, initial={"expires": item.expires})
    if "revoke" in request.POST:
        credentials.revoke_token(item, actor_of(request))
        messages.success(request, f"The token {item} is revoked.")
        return redirect("tokens")
    if form.is_valid():
        with refusals_on(form):
            credentials.set_expiry(item, form.cleaned_data["expires"], actor_of(request))
            messages.success(request, f"The token {item} is saved.")
            return redirect("tokens")
    return render(request, "accounts/token.html", {"form": form, "item": item})


@requires("administer")
def access_log(request: HttpRequest) -> HttpResponse:
    return ACCESS_LOG.respond(request, Access.objects.all())

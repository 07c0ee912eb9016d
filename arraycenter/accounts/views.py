from django.contrib import auth, messages
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import history
from arraycenter.accounts import credentials
from arraycenter.accounts.forms import AdministratorForm, PersonForm
from arraycenter.accounts.roles import PUBLIC, Role
from arraycenter.models import Token, User
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires

sign_in = requires(PUBLIC)(
    auth_views.LoginView.as_view(
        template_name="accounts/sign_in.html",
        extra_context={"has_administrator": credentials.has_administrator},
    )
)
sign_out = requires(PUBLIC)(auth_views.LogoutView.as_view())


@requires(PUBLIC)
def welcome(request: HttpRequest, secret: str) -> HttpResponse:
    """Where a one-time link leads. Only sending the form uses the link up."""
    invited = credentials.find_invitation(secret).user
    data = request.POST or None
    form = (
        SetPasswordForm(invited, data)
        if invited
        else AdministratorForm(data, instance=User(role=Role.ADMIN))
    )
    if form.is_valid():
        user = form.save(commit=False)
        credentials.accept_invitation(secret, user)
        auth.login(request, user)
        return redirect("/")
    return render(request, "accounts/welcome.html", {"form": form, "invited": invited})


@requires("read")
def password(request: HttpRequest) -> HttpResponse:
    user = get_object_or_404(User, pk=request.user.pk)
    form = PasswordChangeForm(user, request.POST or None)
    if form.is_valid():
        history.save(form.save(commit=False), actor_of(request))
        auth.update_session_auth_hash(request, user)
        messages.success(request, "Your password is changed.")
        return redirect("/")
    context = {"form": form, "title": "Change your password", "submit": "Change password"}
    return render(request, "form.html", context)


@requires("administer")
def people(request: HttpRequest) -> HttpResponse:
    users = Table.of(
        User.objects.all(),
        Column("username", "Name", link=lambda user: f"{user.pk}/"),
        Column("role"),
        Column("email", "Mail address"),
        Column("is_active", "May sign in"),
        Column("last_login", "Last signed in", "time"),
    )
    tokens = Table.of(
        Token.objects.filter(revoked=None).order_by("name"),
        Column("name"),
        Column("role"),
        Column("stations", "Tied to", source=lambda token: ", ".join(token.stations)),
        Column("created", kind="time"),
        empty="No token is in force.",
    )
    return render(request, "accounts/people.html", {"users": users, "tokens": tokens})


@requires("administer")
def person(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = get_object_or_404(User, pk=pk) if pk else User()
    form = PersonForm(request.POST or None, instance=user)
    if form.is_valid():
        with refusals_on(form):
            credentials.save_user(user, actor_of(request))
            if pk is None or "invite" in request.POST:
                context = {"person": user, "link": credentials.invite(user)}
                return render(request, "accounts/invited.html", context)
            messages.success(request, f"{user} is saved.")
            return redirect("people")
    return render(request, "accounts/person.html", {"form": form, "existing": pk})

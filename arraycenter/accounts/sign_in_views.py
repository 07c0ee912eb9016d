"""The pages by which people come in, leave, and choose a password."""

from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm, SetPasswordForm
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter.accounts import access, credentials, password_reset, throttle
from arraycenter.accounts.forms import AdministratorForm, ResetForm
from arraycenter.accounts.roles import PUBLIC, Role
from arraycenter.errors import Refusal
from arraycenter.models import Access, User
from arraycenter.web import errors
from arraycenter.web.permissions import requires


class SignInForm(AuthenticationForm):
    error_messages = AuthenticationForm.error_messages | {
        "invalid_login": "The user name or the password is wrong. Capitals matter in both."
    }
    throttled: throttle.Throttled | None = None

    def clean(self) -> dict[str, Any]:
        if self.errors or self.request is None:
            return self.cleaned_data
        try:
            attempt = throttle.begin(self.request, self.cleaned_data["username"])
        except throttle.Throttled as error:
            self.throttled = error
            raise ValidationError(str(error)) from None
        cleaned = super().clean()
        throttle.succeed(attempt, Access.Event.SIGNED_IN, "With a password")
        return cleaned


class SignInView(auth_views.LoginView):
    form_class = SignInForm
    template_name = "accounts/sign_in.html"
    # Django's view would put the request's host in `site_name`.
    extra_context = {
        "has_administrator": credentials.has_administrator,
        "site_name": settings.SITE_NAME,
    }

    def form_invalid(self, form: Any) -> HttpResponse:
        return _later(super().form_invalid(form), form.throttled)


def _later(response: HttpResponse, error: throttle.Throttled | None) -> HttpResponse:
    """Return the response, as a 429 with Retry-After if the request was throttled."""
    if error:
        response.status_code, response["Retry-After"] = 429, error.seconds
    return response


sign_in = requires(PUBLIC)(SignInView.as_view())


@requires(PUBLIC)
@require_POST
def sign_out(request: HttpRequest) -> HttpResponse:
    if getattr(request, "by_proxy", False):
        messages.warning(request, "The proxy signed you in, so sign out there.")
        return redirect("/")
    if isinstance(request.user, User):
        access.entry(request, Access.Event.SIGNED_OUT, request.user.username).save()
    auth.logout(request)
    return redirect("sign-in")


@requires(PUBLIC)
def forgotten(request: HttpRequest) -> HttpResponse:
    form, throttled = ResetForm(request.POST or None), None
    if form.is_valid():
        try:
            password_reset.request_reset(request, form.cleaned_data["name"])
        except throttle.Throttled as error:
            throttled = error
            form.add_error(None, str(error))
    context = {"form": form, "asked": form.is_valid(), "mailing": bool(settings.EMAIL_URL)}
    return _later(render(request, "accounts/reset.html", context), throttled)


@requires(PUBLIC)
def welcome(request: HttpRequest, secret: str) -> HttpResponse:
    """Show the page that a one-time link leads to. Only sending the form uses the link up."""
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
        access.entry(request, Access.Event.PASSWORD_SET, user.username, "By a link").save()
        auth.login(request, user)
        return redirect("/")
    return render(request, "accounts/welcome.html", {"form": form, "invited": invited})


@requires("read")
def password(request: HttpRequest) -> HttpResponse:
    user = get_object_or_404(User, pk=request.user.pk)
    if not user.has_usable_password():
        detail = "Your account has no password here. An administrator can give it one."
        if request.method == "POST":
            raise Refusal(detail)
        return render(request, "error.html", {"title": "No password", "detail": detail})
    form = PasswordChangeForm(user, request.POST or None)
    if form.is_bound:
        # Otherwise a screen left signed in would be a place to guess without limit.
        try:
            attempt = throttle.begin(request, user.username)
        except throttle.Throttled as error:
            return _later(errors.bad_request(request, error), error)
        if form.is_valid():
            credentials.save_password(form.save(commit=False))
            throttle.succeed(attempt, Access.Event.PASSWORD_SET, "With the old password")
            auth.update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed.")
            return redirect("/")
        if "old_password" not in form.errors:
            attempt.delete()
    context = {"form": form, "title": "Change your password", "submit": "Change password"}
    return render(request, "form.html", context)

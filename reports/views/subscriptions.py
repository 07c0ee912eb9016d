"""The pages of subscriptions, and the link that ends one."""

from typing import Any, cast

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from arraycenter.accounts.roles import PUBLIC, Actor
from arraycenter.models import User
from arraycenter.output.shape import LINKS
from arraycenter.web.forms import refusals_on
from arraycenter.web.outbox import OUTBOX
from arraycenter.web.permissions import actor_of, requires
from reports import mail_setup, mailing, subscriptions
from reports.forms import SubscriptionForm
from reports.listing import SUBSCRIPTIONS
from reports.models import Subscription


def _own(request: HttpRequest) -> QuerySet[Subscription]:
    return subscriptions.managed_by(cast(User, request.user))


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    stuck = mailing.waiting().exclude(error="").defer("content")
    return SUBSCRIPTIONS.respond(
        request, _own(request), stuck=stuck, obstacles=mail_setup.obstacles()
    )


@requires("read")
def new(request: HttpRequest) -> HttpResponse:
    actor, person = actor_of(request), cast(User, request.user)
    for_anyone = actor.may("administer")
    form = SubscriptionForm(request.POST or None, choose_recipient=for_anyone)
    if form.is_valid():
        with refusals_on(form):
            values: dict[str, Any] = {"email": "", "person": person} | form.cleaned_data
            added = subscriptions.subscribe(actor=actor, **values)
            messages.success(request, f"{added.address} is subscribed.")
            return redirect(added)
    lead = "The latest report is sent at once."
    if not for_anyone:
        lead += f" It goes to {person.email}."
        if not person.email:
            lead = "Your account has no mail address yet. Ask an administrator to add one."
    context = {"title": "Subscribe", "form": form, "lead": lead, "submit": "Subscribe"}
    return render(
        request, "reports/subscribe.html", context | {"obstacles": mail_setup.obstacles()}
    )


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    subscription, actor = get_object_or_404(_own(request), pk=pk), actor_of(request)
    form = SubscriptionForm(
        request.POST or None, initial=vars(subscription), choose_recipient=False
    )
    if form.is_valid():
        with refusals_on(form):
            subscriptions.change(pk, actor, **form.cleaned_data)
            messages.success(request, "The subscription is saved.")
            return redirect(subscription)
    shown = ["created", "state", "subject", "error"]
    sent = subscriptions.mail_of(subscription).defer("content")[:10]
    table = OUTBOX.table(sent, only=shown, empty="Nothing yet.")
    if not actor.may("administer"):
        for row in table.rows:
            row[LINKS] = {}
    context = {
        "item": subscription,
        "form": form,
        "sent": table,
        "obstacles": mail_setup.obstacles(),
    }
    return render(request, "reports/subscription.html", context)


@requires("read")
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    subscription = get_object_or_404(_own(request), pk=pk)
    sample = mailing.sample(subscription)
    plain, html = sample.bodies(subscription, [])
    context = {"item": subscription, "sample": sample, "plain": plain, "html": html}
    return render(request, "reports/preview.html", context)


@requires("read")
@require_POST
def act(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    subscription, actor = get_object_or_404(_own(request), pk=pk), actor_of(request)
    if action == "test":
        mailing.request_test(subscription)
        messages.success(request, f"A test is on its way to {subscription.address}.")
    elif action == "end":
        subscriptions.end(subscription, actor)
        messages.success(request, f"{subscription.address} is unsubscribed.")
    else:
        subscriptions.subscribe(
            subscription.email, actor=actor, person=subscription.person, **subscription.edition
        )
        messages.success(request, f"{subscription.address} is subscribed again.")
    return redirect(subscription)


@requires(PUBLIC)
@csrf_exempt
def unsubscribe(request: HttpRequest, secret: str) -> HttpResponse:
    """Ask whether to end a subscription on a GET, and end it on a POST.

    As RFC 8058 requires, the POST needs no cookies and is not redirected. A GET only asks, because
    mail scanners follow links.
    """
    if (subscription := subscriptions.everyone().filter(secret=secret).first()) is None:
        raise Http404("This link is not complete. Copy the whole of it from the mail.")
    if request.method == "POST":
        subscriptions.end(subscription, Actor("the subscriber"))
    return render(request, "reports/unsubscribe.html", {"item": subscription})

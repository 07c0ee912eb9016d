"""The outbox's pages: what was sent, what is waiting and why."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import mail, outbox
from arraycenter.models import Message
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing, download
from arraycenter.web.permissions import requires


class MessageFilters(filters.Filters):
    start_field = "created"
    q = filters.search("subject", "recipient")
    state = filters.choice("state", "State", Message.State.choices)


OUTBOX = Listing(
    "Outbox",
    MessageFilters,
    [
        Column("created", "Queued", "time", sort="created"),
        Column("state", kind="state", sort="state"),
        Column("recipient", "To", sort="recipient"),
        Column("subject", kind="prose", link="get_absolute_url"),
        Column("attempts", kind="count"),
        Column("error", "Last error", "prose"),
    ],
    "Nothing has been sent yet. Mailed reports and notifications of alarms are listed here.",
    "outbox/list.html",
)


@requires("administer")
def page(request: HttpRequest) -> HttpResponse:
    folder = None if settings.EMAIL_URL else settings.HOME / "mail"
    return OUTBOX.respond(request, Message.objects.defer("content"), folder=folder)


@requires("administer")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    message = get_object_or_404(Message, pk=pk)
    if request.method == "POST":
        outbox.try_again(message)
        messages.success(request, "The message is queued again.")
        return redirect(message)
    if message.transport != "mail":
        return render(
            request,
            "outbox/message.html",
            {"item": message, "plain": bytes(message.content).decode()},
        )
    if "download" in request.GET:
        return download(bytes(message.content), "message/rfc822", f"{message.pk:06}.eml")
    letter = mail.parse(message)
    parts = {form: letter.get_body((form,)) for form in ("plain", "html")}
    bodies = {form: part.get_content() for form, part in parts.items() if part}
    names = [part.get_filename() for part in letter.iter_attachments()]
    return render(request, "outbox/message.html", {"item": message, "attachments": names, **bodies})

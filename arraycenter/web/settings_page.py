"""The Settings page, which leads to everything that can be configured."""

from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import resolve, reverse

from arraycenter.accounts.roles import Actor
from arraycenter.extensions import Group, Setting
from arraycenter.web import navigation
from arraycenter.web.optional_parts import usage_of
from arraycenter.web.permissions import action_for, actor_of, requires


class Entry(NamedTuple):
    label: str
    url: str
    purpose: str
    add_url: str


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    actor, usage = actor_of(request), usage_of(request)
    groups: dict[str, list[Entry]] = {group: [] for group in Group}
    unused = []
    for setting in navigation.settings():
        if not actor.may(setting.link.action):
            continue
        if usage.shows(setting.link):
            groups[setting.group].append(_entry(setting, actor))
        else:
            unused.append(_entry(setting, actor))
    filled = [(heading, entries) for heading, entries in groups.items() if entries]
    context = {"title": "Settings", "groups": filled, "unused": unused}
    return render(request, "settings.html", context)


def _entry(setting: Setting, actor: Actor) -> Entry:
    link = setting.link
    return Entry(link.label, reverse(link.route), setting.purpose, _add_url(setting, actor))


def _add_url(setting: Setting, actor: Actor) -> str:
    """Return the address of the form that adds one more, or "" if this actor may not send it."""
    if not setting.add:
        return ""
    url = reverse(setting.add)
    action = action_for(resolve(url).func, "POST")
    return url if action and actor.may(action) else ""

"""Where waveforms come from. Anyone may look; only administrators set paths and addresses."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.cache import cache
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter import preferences, site_url, times
from arraycenter.web.editing import Editor
from arraycenter.web.forms import back
from arraycenter.web.permissions import actor_of, requires
from waveforms import spans
from waveforms.archive import contents_summary, ended_experiments, file_reading, progress, schedule
from waveforms.fdsn.views import BASE, IS_PUBLIC
from waveforms.live import servers
from waveforms.models import Archive, File, Server

LABELS = {"register": "Add new channels"}


class ArchiveForm(forms.ModelForm[Archive]):
    class Meta:
        model = Archive
        fields = ["path", "every_minutes", "delay_hours", "register", "statistics"]
        labels = LABELS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.fields["path"].disabled = True
            self.fields["path"].help_text = "Removing the archive forgets what was measured in it."


class ServerForm(forms.ModelForm[Server]):
    class Meta:
        model = Server
        fields = ["host", "port", "streams", "latency_s", "gaps_per_hour", "register", "enabled"]
        labels = LABELS


ARCHIVES = Editor(
    "waveform archive", ArchiveForm, "waveform-sources", schedule.save, schedule.remove
)
SERVERS = Editor("SeedLink server", ServerForm, "waveform-sources", servers.save, servers.remove)


@requires("read", to_change="administer")
def page(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        preferences.choose(IS_PUBLIC, request.POST.get("public") == "yes", actor_of(request))
        return redirect("waveform-sources")
    context = {
        "title": "Sources of waveforms",
        "archives": [_card(archive) for archive in Archive.objects.all()],
        "servers": Server.objects.select_related("session"),
        "public": preferences.get(IS_PUBLIC, False),
        "service": site_url.absolute(BASE),
    }
    return render(request, "waveforms/sources.html", context)


@requires("administer")
def archive(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return ARCHIVES.respond(request, pk)


@requires("administer")
def server(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return SERVERS.respond(request, pk)


@requires("operate")
@require_POST
def scan(request: HttpRequest, pk: int) -> HttpResponse:
    schedule.start(get_object_or_404(Archive, pk=pk))
    return redirect("waveform-sources")


@requires("operate")
@require_POST
def close_epochs(request: HttpRequest, pk: int) -> HttpResponse:
    closed = ended_experiments.close_epochs(get_object_or_404(Archive, pk=pk), actor_of(request))
    messages.success(request, f"Closed {closed} at the end of their data.")
    return back(request, reverse("waveform-sources"))


def _card(archive: Archive) -> dict[str, Any]:
    status = progress.assess(archive)
    return _progress(archive) | {
        "progress": status,
        "outdated": status is not None and status.needs_scan(times.now()),
        "closing": ended_experiments.plan(archive),
    }


def _holdings(archive: Archive) -> Any:
    """Return the summary of an archive's files.

    It is cached until the next scan, or for an hour, since the page asks every few seconds.
    """
    key = f"holdings-{archive.pk}-{spans.micros(archive.scanned) if archive.scanned else 0}"
    return cache.get_or_set(
        key, lambda: contents_summary.summarise(File.objects.under(archive.path)), 3600
    )


def _progress(archive: Archive) -> dict[str, Any]:
    if not schedule.jobs_of(archive).exists():
        return {"archive": archive, "holdings": archive.scanned and _holdings(archive)}
    left = file_reading.waiting(File.objects.under(archive.path)).count()
    done = max(archive.to_read - left, 0)
    return {"archive": archive, "scanning": True, "left": left, "done": done}

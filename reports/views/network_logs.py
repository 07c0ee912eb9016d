"""The pages on which an administrator says whether a network keeps an interruption log."""

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import TimeField, refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.models import NetworkLog
from waveforms import network_logs


class NetworkLogForm(forms.Form):
    setting = forms.ChoiceField(
        label="Keeps a log",
        choices=NetworkLog.Setting.choices,
        help_text="Automatic is yes once interruptions are imported, or while some are typed or "
        "posted and no waveforms are measured.",
    )
    since = TimeField(
        label="From (UTC)", required=False, help_text="With yes: when the log began, if not always."
    )


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    table = Table.from_records(
        network_logs.statuses(),
        Column("network", kind="code"),
        Column("keeps_log", "Keeps a log"),
        Column("since", "From", "time"),
        Column("setting"),
        Column("reason", "Why", "prose"),
        Column(
            "change",
            "Action",
            source=lambda _: "Change",
            link=lambda status: reverse("network-log", args=[status.network]),
            shown=actor_of(request).may("administer"),
        ),
        empty="There are no stations yet. Import the inventory.",
    )
    return render(request, "reports/network_logs.html", {"title": "Interruptions", "table": table})


@requires("administer")
def edit(request: HttpRequest, network: str) -> HttpResponse:
    status = network_logs.status(network)
    if status is None:
        raise Http404("No station is in this network.")
    initial = {"setting": status.setting, "since": status.since}
    form = NetworkLogForm(request.POST or None, initial=initial)
    if form.is_valid():
        with refusals_on(form):
            values = form.cleaned_data
            network_logs.choose(network, values["setting"], values["since"], actor_of(request))
            messages.success(request, f"The setting of the network {status.network} is saved.")
            return redirect("network-logs")
    context = {
        "form": form,
        "title": f"The log of the network {status.network}",
        "lead": "Say yes only if every interruption is logged: time that no waveforms measure "
        "then counts as available unless it has an entry.",
    }
    return render(request, "form.html", context)

"""The forms for logging and correcting interruptions."""

from functools import partial
from typing import Any

from django import forms

from arraycenter import database, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.web.forms import SuggestingInput, TimeField
from monitoring.interruptions import log, selection
from monitoring.models import Cause, Interruption
from stations.directory import Directory
from stations.models import Epoch, Station


def _suggested(model: Any, field: str, length: int, **options: Any) -> forms.CharField:
    widget = SuggestingInput(partial(database.distinct, model, field))
    return forms.CharField(required=False, max_length=length, widget=widget, **options)


class AccountForm(forms.Form):
    """The fields that say what happened, and when, which all these forms share."""

    cause = forms.ChoiceField(choices=Cause.choices, initial=Cause.UNKNOWN)
    ticket = forms.CharField(
        required=False, max_length=100, help_text="The telephone company's or supplier's reference."
    )
    start = TimeField(label="Start (UTC)", required=False, help_text="If empty, the present time.")
    end = TimeField(
        label="End (UTC)", ends="start", required=False, help_text="Empty while it goes on."
    )
    note = forms.CharField(required=False, max_length=5000, widget=forms.Textarea({"rows": 2}))


class PartForm(AccountForm):
    system = _suggested(Epoch, "system", 40, help_text="If only one system is out, such as LP.")
    channel = forms.CharField(
        required=False, max_length=40, help_text="If only one channel is out, such as 00.BHZ."
    )


class NewForm(PartForm):
    stations = _suggested(
        Station, "code", 50_000, help_text="One or many: A0, B1, or a pattern such as C*. * is all."
    )
    link = _suggested(Station, "link", 100, label="Or all behind a link")
    group = _suggested(Station, "group", 100, label="Or all in a group")
    field_order = ["stations", "link", "group"]

    def save(self, actor: Actor) -> list[Interruption]:
        values = dict(self.cleaned_data)
        stations = selection.choose(*(values.pop(name) for name in ("stations", "group", "link")))
        if values["channel"] and len(stations) > 1:
            raise FieldRefusal("channel", "a channel belongs to one station, and several are named")
        values["channel"] = Directory().place(stations[0].code, values["channel"])[1]
        values["start"] = values["start"] or times.now().replace(microsecond=0)
        return log.apply(Interruption(**values), stations, actor)


class CorrectionForm(PartForm):
    """The form for correcting one entry.

    It saves only what the person changed, since the entry may have ended while the form was open.
    """

    station = _suggested(Station, "code", 40)
    start = TimeField(label="Start (UTC)")

    def __init__(self, data: Any, entry: Interruption) -> None:
        super().__init__(data)
        self.entry = entry
        self.fields["station"].required = True
        for name, field in self.fields.items():
            field.show_hidden_initial = True
            self.initial[name] = getattr(entry, name)

    def save(self, actor: Actor) -> None:
        values = {name: self.cleaned_data[name] for name in self.changed_data}
        if values.keys() & {"station", "channel"}:
            values["station"], values["channel"] = Directory().place(
                self.cleaned_data["station"], self.cleaned_data["channel"]
            )
        log.amend([self.entry.pk], values, actor)


class ManyForm(AccountForm):
    """The form for making one change to many entries.

    It lists their ids, so that an entry which is logged meanwhile is left alone.
    """

    entries = forms.RegexField(
        r"^[0-9]{1,18}(,[0-9]{1,18})*$", max_length=20 * log.MOST_AT_ONCE, widget=forms.HiddenInput
    )
    cause = forms.ChoiceField(choices=[("", "As it is"), *Cause.choices], required=False)
    start = TimeField(label="Start (UTC)", required=False)
    end = TimeField(label="End (UTC)", ends="start", required=False)

    def save(self, actor: Actor, *, end_now: bool) -> list[Interruption]:
        values = {name: value for name, value in self.cleaned_data.items() if value}
        keys = [int(key) for key in values.pop("entries").split(",")]
        return log.amend(keys, values, actor, end_now=end_now)

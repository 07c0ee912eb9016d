"""The forms for limits, their presets, maintenance windows and snoozes."""

from functools import partial

from django import forms

from arraycenter import database, times
from arraycenter.web.editing import Editor
from arraycenter.web.forms import SuggestingInput, TimeField
from monitoring.alarms import operator_actions
from monitoring.models import Limit, Series, Window
from monitoring.status.metric_names import Names
from stations.models import Station

STATION = SuggestingInput(partial(database.distinct, Station, "code"))
GROUP = SuggestingInput(partial(database.distinct, Station, "group"))
METRIC = SuggestingInput(partial(database.distinct, Series, "metric"))
UNIT = SuggestingInput(partial(database.distinct, Series, "unit"))


def _stored_metric(typed: str) -> str:
    """Return the name in use for one typed as pages show it, such as "Battery voltage"."""
    return typed and (Names().known(typed) or typed)


class LimitForm(forms.ModelForm[Limit]):
    class Meta:
        model = Limit
        fields = ["metric", "station", "severity", "low", "high", "unit", "hysteresis", "samples"]
        labels = {"samples": "Readings in a row"}
        widgets = {"station": STATION, "metric": METRIC, "unit": UNIT}

    def clean_metric(self) -> str:
        return _stored_metric(self.cleaned_data["metric"])


class WindowForm(forms.ModelForm[Window]):
    start = TimeField(
        label="Start (UTC)",
        future=True,
        initial=lambda: times.now().replace(second=0, microsecond=0),
    )
    end = TimeField(label="End (UTC)", ends="start", future=True)

    class Meta:
        model = Window
        fields = ["reason", "station", "group", "metric", "start", "end"]
        widgets = {"station": STATION, "group": GROUP, "metric": METRIC}

    def clean_metric(self) -> str:
        return _stored_metric(self.cleaned_data["metric"])


class SnoozeForm(forms.Form):
    hours = forms.TypedChoiceField(
        label="Hold its messages for",
        coerce=int,
        choices=[(1, "1 hour"), (8, "8 hours"), (24, "1 day"), (168, "1 week")],
    )


class PresetForm(forms.Form):
    preset = forms.ChoiceField(
        choices=[(name, name.replace("-", " ")) for name in operator_actions.PRESETS]
    )
    station = forms.CharField(
        label="For stations",
        required=False,
        max_length=20,
        widget=forms.TextInput({"placeholder": "all"}),
    )


LIMIT = Editor(
    "limit",
    LimitForm,
    "limits",
    operator_actions.save_limit,
    operator_actions.remove_limit,
    "alarms/limit.html",
)
WINDOW = Editor("maintenance window", WindowForm, "windows", operator_actions.save_window)

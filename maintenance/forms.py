from functools import partial
from typing import Any

from django import forms

from arraycenter import database
from arraycenter.web.forms import Suggesting, TimeField, refusals_on
from maintenance import orders
from maintenance.models import FailureType, WorkOrder
from stations.directory import Directory
from stations.models import Station


class WorkOrderForm(forms.ModelForm[WorkOrder]):
    station = forms.CharField(
        required=False,
        max_length=40,
        widget=Suggesting(partial(database.distinct, Station, "code")),
        help_text="Empty for work that belongs to no station.",
    )
    channel = forms.CharField(
        required=False, max_length=40, help_text="If it is about one channel, such as 00.BHZ."
    )
    failure_type = forms.TypedChoiceField(
        required=False,
        coerce=int,
        empty_value=None,
        choices=[("", "Nothing failed"), *FailureType.choices],
        help_text="Failures count toward the MTBF.",
    )

    class Meta:
        model = WorkOrder
        fields = [
            "station",
            "title",
            "description",
            "channel",
            "failure_type",
            *orders.NAMED_FIELDS,
        ]
        labels = {"title": "What is wrong", "description": "Details"}
        widgets = {"description": forms.Textarea({"rows": 3})} | {
            name: Suggesting(partial(database.distinct, WorkOrder, name))
            for name in orders.NAMED_FIELDS
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial.update(station=self.instance.station, channel=self.instance.channel)

    def clean(self) -> dict[str, Any]:
        named = [self.cleaned_data.pop(name, "") for name in ("station", "channel")]
        with refusals_on(self):
            self.cleaned_data["station"], self.cleaned_data["channel"] = Directory().place(*named)
        return self.cleaned_data


class CompletionForm(forms.Form):
    resolution = forms.CharField(
        label="What was done", required=False, max_length=10_000, widget=forms.Textarea({"rows": 3})
    )
    completed = TimeField(label="Completed (UTC)", required=False, help_text="Empty for now.")

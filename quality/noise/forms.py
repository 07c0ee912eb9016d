"""Asking for some days to be checked."""

from typing import Any

from django import forms

from arraycenter import times
from arraycenter.web.forms import TimeField
from quality.noise.selection import Selection


class SelectionForm(forms.Form):
    station = forms.CharField(max_length=40, required=False, help_text="Empty for all.")
    channel = forms.CharField(max_length=40, required=False, help_text="Empty for all.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["from"] = TimeField(
            label="From (UTC)", required=False, help_text="Empty for the first day."
        )
        self.fields["to"] = TimeField(
            label="To (UTC)", ends="from", required=False, help_text="Empty for the last day."
        )

    def selection(self) -> Selection:
        given = dict(self.cleaned_data)
        for name in ("from", "to"):
            given[name] = given[name] and times.iso(given[name])
        return Selection.parse(given)

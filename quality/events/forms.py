"""Asking for an arrival to be checked."""

from typing import Any

from django import forms

from arraycenter.web.forms import TimeField
from arraycenter.web.time_picker import TimeInput
from arraycenter.web.uploads import MultipleFileField


class CheckForm(forms.Form):
    time = TimeField(
        label="Arrival (UTC)",
        help_text="When the wave reached the array, to within half a minute.",
        widget=TimeInput({"placeholder": "YYYY-MM-DD HH:MM:SS"}),
    )
    group = forms.ChoiceField(label="Array in the waveform archive", required=False)
    whole_day = forms.BooleanField(label="Search that whole day for arrivals", required=False)
    waveforms = MultipleFileField(
        label="Or files",
        required=False,
        help_text="miniSEED: up to 100 files, of 64 MB each and 128 MB in all.",
    )
    inventory = MultipleFileField(
        label="Their inventory",
        required=False,
        help_text="StationXML or a table. Without one, the stored inventory is used.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        from quality.events import array_checks  # which loads NumPy

        super().__init__(*args, **kwargs)
        group: Any = self.fields["group"]
        group.choices = [("", "Every one"), *((name, name) for name in array_checks.arrays())]

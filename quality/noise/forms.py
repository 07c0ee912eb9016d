"""Asking for some days to be checked."""

from typing import Any

from django import forms


class SelectionForm(forms.Form):
    station = forms.CharField(max_length=40, required=False, help_text="Empty for all.")
    channel = forms.CharField(max_length=40, required=False, help_text="Empty for all.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, help_text in {"from": "Empty for the first day.", "to": "Not included."}.items():
            self.fields[name] = forms.CharField(
                label=f"{name.capitalize()} (UTC)",
                max_length=40,
                required=False,
                help_text=help_text,
                widget=forms.TextInput({"placeholder": "YYYY-MM-DD"}),
            )

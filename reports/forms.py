"""The forms of subscriptions, the archive and the settings."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms

from arraycenter import database
from arraycenter.models import User
from arraycenter.web.forms import SuggestingInput
from reports.models import WEEKDAYS
from reports.regular_reports import CHOICES
from stations.models import Station


def scope_choices() -> dict[str, list[str]]:
    codes = Station.objects.values_list("code", flat=True)
    networks = sorted({code.partition(".")[0] for code in codes})
    return {"network": networks, "group": database.distinct(Station, "group")}


@cache
def _zones() -> list[str]:
    return ["UTC", *sorted(n for n in available_timezones() if "/" in n and n[:4] != "Etc/")]


class SeriesForm(forms.Form):
    report = forms.ChoiceField(choices=CHOICES)
    network = forms.CharField(required=False, max_length=8)
    group = forms.CharField(required=False, max_length=100)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, values in scope_choices().items():
            # One that has left the inventory stays chosen, rather than silently becoming "All".
            names = sorted({*values, self.initial.get(name, "")} - {""})
            self.fields[name].widget = forms.Select(choices=[("", "All"), *((n, n) for n in names)])


class SubscriptionForm(SeriesForm):
    person = forms.ModelChoiceField(
        User.objects.filter(is_active=True).exclude(email=""),
        required=False,
        empty_label="An outside address",
        label="For",
    )
    email = forms.CharField(
        label="Outside address", required=False, max_length=254, widget=forms.EmailInput
    )
    weekday = forms.TypedChoiceField(label="Day", choices=WEEKDAYS, coerce=int, initial=1)
    day = forms.IntegerField(label="Day of the month", min_value=1, max_value=28, initial=1)
    hour = forms.TypedChoiceField(
        choices=[(hour, f"{hour:02}:00") for hour in range(24)], coerce=int, initial=6
    )
    timezone = forms.CharField(
        label="Time zone", max_length=60, initial="UTC", widget=SuggestingInput(_zones)
    )
    field_order = ["person", "email"]

    def __init__(self, *args: Any, choose_recipient: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not choose_recipient:
            del self.fields["person"], self.fields["email"]


class IssueForm(SeriesForm):
    period = forms.CharField(
        max_length=40, help_text="Such as 1973-W26, 1973-06 or 1973-Q2, or any date within it."
    )


class RevisionForm(forms.Form):
    reason = forms.CharField(max_length=500, help_text="Readers of the revision see this.")
    send = forms.BooleanField(
        label="Mail it to the subscribers who got this report", required=False, initial=True
    )


class SwitchesForm(forms.Form):
    availability_target_pct = forms.FloatField(
        label="Availability target (%)",
        min_value=0,
        max_value=100,
        help_text="The operations report holds the array and each system to it.",
    )
    public_feed = forms.BooleanField(
        label="Anyone may read the feed of data not to trust",
        required=False,
        help_text="It gives channel codes, times and causes, but no notes, names or places.",
    )

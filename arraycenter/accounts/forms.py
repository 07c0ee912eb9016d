"""The forms for people, tokens and a forgotten password."""

from django import forms
from django.contrib.auth.forms import BaseUserCreationForm

from arraycenter.accounts.roles import PEOPLE, Role
from arraycenter.models import User
from arraycenter.web.forms import TimeField


class AdministratorForm(BaseUserCreationForm[User]):
    class Meta:
        model = User
        fields = ["username", "email"]


class PersonForm(forms.ModelForm[User]):
    role = forms.ChoiceField(
        choices=[(role.value, role.label) for role in PEOPLE],
        help_text="A viewer reads. A maintainer also handles work orders and equipment. An "
        "operator also handles alarms, interruptions, defects and imports. An admin does all.",
    )

    class Meta:
        model = User
        fields = ["username", "email", "role", "is_active"]


class ResetForm(forms.Form):
    name = forms.CharField(label="User name or mail address", max_length=254)


class ExpiryForm(forms.Form):
    expires = TimeField(
        label="Expires (UTC)", future=True, required=False, help_text="Empty for never."
    )


class TokenForm(ExpiryForm):
    name = forms.CharField(max_length=100, help_text="What will use it. The history shows this.")
    role = forms.ChoiceField(
        choices=Role.choices,
        help_text="Choose the least that will do. A station only sends status.",
    )
    stations = forms.CharField(
        required=False,
        max_length=20_000,
        help_text="For the station role: NET.STA codes, with spaces between. Empty for all.",
    )
    field_order = ["name", "role", "stations", "expires"]

    def clean_stations(self) -> list[str]:
        return str(self.cleaned_data["stations"]).replace(",", " ").split()

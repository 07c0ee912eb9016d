from django import forms
from django.contrib.auth.forms import BaseUserCreationForm

from arraycenter.accounts.roles import PEOPLE
from arraycenter.models import User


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

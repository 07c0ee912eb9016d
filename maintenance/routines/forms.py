"""The form that adds or edits a routine."""

from functools import partial
from typing import Any

from django import forms

from arraycenter import database
from arraycenter.web.forms import DayField, SuggestingInput
from maintenance import form_helpers
from maintenance.forms import suggesting_field
from maintenance.models import Interval, Priority
from stations.models import Station


class RoutineForm(form_helpers.MaintenanceForm):
    title = forms.CharField(label="What to do", max_length=200)
    description = form_helpers.MultilineField(label="Details", required=False, max_length=10_000)
    station = form_helpers.StationField(required=False)
    group = forms.CharField(
        label="Or each station of the group",
        required=False,
        max_length=100,
        widget=SuggestingInput(partial(database.distinct, Station, "group")),
        help_text="With neither, it is for every station.",
    )
    first_due = DayField()
    every = forms.IntegerField(min_value=1, max_value=1000, initial=1)
    interval = forms.ChoiceField(choices=Interval.choices, initial=Interval.YEARS)
    notice_days = forms.IntegerField(
        label="Days of notice",
        min_value=0,
        max_value=365,
        initial=14,
        help_text="How long before it is due the order is raised.",
    )
    priority = forms.ChoiceField(choices=Priority.choices, initial=Priority.NORMAL)
    assignee = forms.ChoiceField(required=False)
    category = suggesting_field("category", initial="Site upkeep")
    system = suggesting_field("system")
    active = forms.BooleanField(required=False, initial=True, help_text="Untick to pause it.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assignee: Any = self.fields["assignee"]
        assignee.choices = form_helpers.assignee_choices(getattr(self.record, "assignee", ""))

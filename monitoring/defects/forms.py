"""The forms in which a person rules that a channel is, or is no longer, defective."""

from django import forms

from arraycenter import database
from arraycenter.web.forms import SuggestingInput, TimeField
from monitoring.models import Defect


class RulingForm(forms.Form):
    reason = forms.CharField(max_length=500)
    time = TimeField(label="Since (UTC)", required=False, help_text="If empty, the present time.")


class OpeningForm(RulingForm):
    quantity = forms.CharField(
        max_length=40,
        widget=SuggestingInput(lambda: database.distinct(Defect, "quantity")),
        help_text="What is wrong, such as sensitivity or noise. "
        "The next good result of it closes the defect.",
    )
    field_order = ["quantity"]

"""The forms of a tolerance, a profile, a voiding and an upload."""

from django import forms

from arraycenter.web.forms import SuggestingInput, TimeField
from arraycenter.web.uploads import MultipleFileField
from calibrations import profiles
from calibrations.models import COIL, Profile, Tolerance


class ToleranceForm(forms.ModelForm[Tolerance]):
    rejudge = forms.BooleanField(
        label="Judge past results again",
        required=False,
        help_text="Otherwise they keep their verdicts. This may open and close past defects.",
    )
    since = TimeField(label="Only those since (UTC)", required=False, help_text="Empty for all.")

    class Meta:
        model = Tolerance
        fields = ["profile", "quantity", "nominal", "low", "high", "unit", "period_s"]
        widgets = {"profile": SuggestingInput(profiles.names)}


class ProfileForm(forms.ModelForm[Profile]):
    class Meta:
        model = Profile
        fields = ["profile", "schedule", *COIL, "volt_ratio", "stability_limit"]
        widgets = {"profile": SuggestingInput(profiles.names)}


class VoidingForm(forms.Form):
    reason = forms.CharField(max_length=500, help_text="Such as a typing error or a bad drive.")


class UploadForm(forms.Form):
    method = forms.ChoiceField(
        choices=[
            ("sine", "Sine (TESP, TELP)"),
            ("step", "Step or pulse"),
            ("prbs", "PRBS or random"),
            ("side-by-side", "Side by side with a reference sensor"),
        ]
    )
    drive = MultipleFileField(
        label="Drive signal, or reference sensor", help_text="One or more miniSEED files."
    )
    sensor = MultipleFileField(
        label="Sensors' output", help_text="A file may hold many channels, or a whole day."
    )
    response = MultipleFileField(
        label="Nominal response",
        required=False,
        help_text="StationXML or RESP. Without one, the inventory's StationXML is used.",
    )
    start = TimeField(
        label="From (UTC)", required=False, help_text="Empty to find every calibration."
    )
    end = TimeField(label="To (UTC)", ends="start", required=False)

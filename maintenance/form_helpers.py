"""The base form, fields and responses that the maintenance pages share."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.web.forms import SuggestingInput, refusals_on, sentence
from maintenance import edit_conflicts, notifications
from stations.directory import Directory
from stations.models import Station


def redirect_with_message(request: HttpRequest, words: str, address: str) -> HttpResponse:
    """Show a message of success at this address.

    drafts.js gets the address as JSON, so that it can tell success from a form that came back.
    """
    messages.success(request, words)
    if request.headers.get("X-Requested-With") == "drafts":
        return JsonResponse({"location": address})
    return redirect(address)


def render_form(
    request: HttpRequest, form: forms.BaseForm, title: str, submit: str = "Save", **context: Any
) -> HttpResponse:
    context |= {"form": form, "title": title, "submit": submit}
    return render(request, "maintenance/form.html", context)


def post_data(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def assignee_choices(present: str = "") -> list[tuple[str, str]]:
    """Return the users who can be given an order, and the `present` assignee in any case."""
    names = {
        user.username: user.username + ("" if user.email else " (no mail address)")
        for user in notifications.assignable()
    }
    return [("", "No one"), *(({present: present} if present else {}) | names).items()]


class MultilineField(forms.CharField):
    """Text with line ends as they are stored. Browsers send them as CR LF."""

    widget = forms.Textarea({"rows": 3})

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class HoursField(forms.FloatField):
    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault("label", "Hours of work")
        super().__init__(required=False, min_value=0, max_value=1000, **kwargs)


class StationField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        codes = SuggestingInput(
            partial(database.distinct, Station, "code"), {"autocapitalize": "characters"}
        )
        super().__init__(max_length=40, widget=codes, **kwargs)

    def clean(self, value: Any) -> Station | None:
        code = super().clean(value)
        try:
            return Directory().station(code) if code else None
        except Refusal as error:
            raise forms.ValidationError(sentence(error)) from None


class MaintenanceForm(forms.Form):
    """The base of forms that notice a second sending, or another person's edit.

    To fill it in, give it the `record` that it edits, read with `edit_conflicts.with_revision`.
    """

    revision = forms.IntegerField(
        required=False, min_value=0, max_value=2**62, widget=forms.HiddenInput
    )
    token = forms.CharField(
        required=False, max_length=64, widget=forms.HiddenInput, initial=secrets.token_hex
    )

    def __init__(self, *args: Any, record: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.record = record
        if record is not None:
            self.initial = self._values_of(record) | dict(self.initial)

    @property
    def values(self) -> dict[str, Any]:
        """The cleaned values of the fields that were sent. The others keep their stored values."""
        return {
            name: self.cleaned_data[name]
            for name, field in self.fields.items()
            if name not in ("revision", "token")
            and not field.widget.value_omitted_from_data(self.data, self.files, name)
        }

    @property
    def seen(self) -> int | None:
        """The revision of the record that the form showed."""
        revision: int | None = self.cleaned_data["revision"]
        return revision

    @property
    def fingerprint(self) -> str:
        """A digest that is the same when the same form is sent twice with the same input."""
        if not self.cleaned_data.get("token"):
            return ""
        typed = [self.data.get(name, "") for name in self.fields if name != "revision"]
        return hashlib.sha256(repr(typed).encode()).hexdigest()

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Show a refusal or an edit conflict inside the block as the form's errors.

        After a conflict the form holds both people's work, and sending it again decides.
        """
        with refusals_on(self):
            try:
                yield
            except edit_conflicts.EditConflict as conflict:
                stored, data = self._values_of(conflict.record), dict(self.data.items())
                for name in conflict.theirs & stored.keys():
                    data[name] = self.fields[name].prepare_value(stored[name])
                self.data = data | {"revision": conflict.revision}
                self.add_error(
                    None,
                    "Nothing is saved yet: someone changed the same thing while you were editing. "
                    "Yours is still below. Send it again to replace theirs.",
                )
                for name, message in conflict.clashes.items():
                    self.add_error(name if name in self.fields else None, f"{message}.")

    def _values_of(self, record: Any) -> dict[str, Any]:
        return {name: getattr(record, name) for name in self.fields if hasattr(record, name)}

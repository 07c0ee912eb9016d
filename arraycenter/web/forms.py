"""What the pages' forms share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any, TypeVar

from django import forms
from django.forms.renderers import DjangoTemplates
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html, format_html_join
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.safestring import SafeString

from arraycenter import glossary
from arraycenter.errors import Refusal
from arraycenter.web.time_picker import Reader, TimeInput, written

Form = TypeVar("Form", bound=forms.BaseForm)


class Renderer(DjangoTemplates):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"

    def get_template(self, template_name: str) -> Any:
        from django.template.loader import get_template

        ours = template_name.startswith("parts/")
        return get_template(template_name) if ours else super().get_template(template_name)


class TimeField(forms.CharField):
    """A time in UTC, typed as in a file or as a phrase such as `02:10`, `-12h` or `yesterday`.

    A day or a month means its first moment. With `ends`, the name of the field that holds the
    start, it is included instead. `future` is for a time that is usually still to come.
    """

    widget = TimeInput

    def __init__(self, *, ends: str = "", future: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.ends = ends
        self.reader = Reader(end=bool(ends), future=future)

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        # This is where a field first meets its form, each of which has its own copy of the field.
        start_name = form.add_prefix(self.ends) if self.ends else ""
        start = str(form.data.get(start_name) or "")
        self.reader = replace(self.reader, end=bool(self.ends), after=start)
        if isinstance(self.widget, TimeInput):
            self.widget.reader, self.widget.start_name = self.reader, start_name
        return super().get_bound_field(form, field_name)

    def prepare_value(self, value: Any) -> Any:
        return written(value) if isinstance(value, datetime) else value

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return self.reader.read(text) if text else None
        except Refusal as error:
            raise forms.ValidationError(sentence(error)) from None


class DayInput(TimeInput):
    """The time picker, for a day that is usually still to come."""

    def __init__(self) -> None:
        super().__init__({"placeholder": "YYYY-MM-DD"}, suggests=False)
        self.reader = Reader(future=True)


class DayField(forms.DateField):
    """A day in UTC, such as `2026-03-05`, `friday` or `+2w`. A week or a month means its first."""

    widget = DayInput

    def to_python(self, value: Any) -> date | None:
        if isinstance(value, str):
            value = TimeField(future=True).to_python(value)
        return super().to_python(value)


def on_page(form: Form) -> Form:
    """Have a new form of filters include the day or month that is picked as `to`, and return it.

    The API shares these forms, and its periods are half-open.
    """
    if isinstance(end := form.fields.get("to"), TimeField):
        end.ends = "from"
    return form


class SuggestingInput(forms.TextInput):
    """A text box that offers values and accepts any."""

    def __init__(
        self, values: Callable[[], Iterable[str]], attrs: dict[str, Any] | None = None
    ) -> None:
        super().__init__({"autocomplete": "off", **(attrs or {})})
        self.values = values

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = super().render(name, value, {**(attrs or {}), "list": f"{name}-values"}, renderer)
        offered = ((value, glossary.meaning(name, value)) for value in self.values() if value)
        options = format_html_join("", '<option value="{}">{}</option>', offered)
        return format_html('{}<datalist id="{}-values">{}</datalist>', box, name, options)


def sentence(error: Exception) -> str:
    """Return an error's message with a capital letter and a full stop."""
    text = str(error)
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


@contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    """Show a refusal from the block on the form, beside its field, and carry on after it."""
    try:
        yield
    except Refusal as error:
        field = getattr(error, "field", None)
        form.add_error(field if field in form.fields else None, sentence(error))


def back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """Return to the page of this site that a button was on."""
    target = request.POST.get("next", "")
    return redirect(target if url_has_allowed_host_and_scheme(target, None) else otherwise)

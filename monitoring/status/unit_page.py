"""The page on which an operator puts a series' unit right."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import units
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import TimeField, refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.alarms.forms import UNIT
from monitoring.models import Series
from monitoring.status import unit_corrections
from monitoring.status.unit_corrections import Correction, Outcome, Summary

_NUMBER = Column("value", kind="number")


class UnitForm(forms.Form):
    unit = forms.CharField(max_length=units.MAX_LENGTH, required=False, widget=UNIT)
    action = forms.ChoiceField(
        label="What to do",
        choices=unit_corrections.ACTIONS,
        initial=unit_corrections.RELABEL,
        widget=forms.RadioSelect,
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["from"] = TimeField(label="From (UTC)", required=False)
        self.fields["to"] = TimeField(
            label="To (UTC)",
            required=False,
            ends="from",
            help_text="Give a period if the label was wrong only then. Its numbers are converted.",
        )

    def correction(self) -> Correction:
        return Correction(*(self.cleaned_data[name] for name in ("action", "unit", "from", "to")))


@requires("operate")
def page(request: HttpRequest, pk: int) -> HttpResponse:
    series = get_object_or_404(Series.objects.select_related("station"), pk=pk)
    form = UnitForm(request.POST or None)
    context = {
        "title": f"The unit of {series.name}",
        "series": series,
        "form": form,
        "latest": f"{_NUMBER.show(series.value)} {series.unit}".rstrip(),
    }
    if form.is_valid():
        # Only what was previewed is applied. A form that was changed since gets a new preview.
        previewed = "|".join([series.unit, *(request.POST.get(name, "") for name in form.fields)])
        dry_run = request.POST.get("previewed") != previewed
        with refusals_on(form):
            outcome = unit_corrections.correct(
                series, form.correction(), actor_of(request), dry_run=dry_run
            )
            if not dry_run:
                messages.success(request, f"The unit of {series.name} is put right.")
                return redirect(series.station)
            context |= {"outcome": outcome, "comparison": _compare(outcome), "previewed": previewed}
    return render(request, "status/unit.html", context)


def _compare(outcome: Outcome) -> Table:
    before, after = _in_words(outcome.before), _in_words(outcome.after)
    rows = [{"what": name, "before": before[name], "after": after[name]} for name in before]
    columns = (Column("what"), Column("before"), Column("after"))
    return Table("comparison", "", columns, rows)


def _in_words(summary: Summary) -> dict[str, str]:
    def amount(number: float | None) -> str:
        return "none" if number is None else f"{_NUMBER.show(number)} {summary.unit}".rstrip()

    return {
        "Lowest": amount(summary.lowest),
        "Highest": amount(summary.highest),
        "Latest": amount(summary.latest),
        "Alarms": f"{summary.alarms:,}",
        "In alarm now": "yes" if summary.open_alarm else "no",
    }

"""The forms of the upload page."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django import forms

from arraycenter.intake import columns, mapping, option_hints
from arraycenter.intake.columns import Column
from arraycenter.intake.headers import split_unit
from arraycenter.intake.kinds import Kind
from arraycenter.intake.mapping import Heading, Layout, Pairs
from arraycenter.intake.options import KIND_SPECIFIC, Options


class UploadForm(forms.Form):
    file = forms.FileField(required=False, max_length=255)
    ticket = forms.CharField(required=False, max_length=32, widget=forms.HiddenInput)
    name = forms.CharField(required=False, max_length=255, widget=forms.HiddenInput)
    network = forms.CharField(
        required=False, max_length=8, help_text="Its code, such as XX, for rows that name none."
    )
    channels = forms.CharField(
        required=False,
        max_length=2000,
        help_text="Such as HHZ HHN HHE, or 00.HHZ, for stations that the file gives none.",
    )
    free_text = forms.BooleanField(
        required=False,
        help_text="A reason such as “battery flat” is kept as the note, and its cause is guessed.",
    )
    timezone = forms.CharField(
        required=False,
        max_length=64,
        help_text="Of times that name none. Empty for UTC.",
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "As the file shows"), ("day", "Day first"), ("month", "Month first")],
        help_text="For dates such as 03/04/1973.",
    )
    station = forms.CharField(
        required=False, max_length=20, help_text="NET.STA, for rows that name none."
    )
    encoding = forms.CharField(
        required=False, max_length=30, help_text="Such as cp1250, if the text isn't Unicode."
    )
    sheet = forms.CharField(
        required=False, max_length=200, help_text="Of a workbook. Empty for the one that fits best."
    )

    def __init__(self, kind: Kind, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, label in option_hints.LABELS.items():
            self.fields[name].label = label
        for name in set(KIND_SPECIFIC) - set(kind.options):
            del self.fields[name]
        if "network" in kind.options:
            self.fields["station"].widget = forms.HiddenInput()

    def options(self) -> Options:
        """Return the chosen options. Any button but the two that commit gives a preview."""
        step = self.data.get("step", "")
        return replace(
            Options.pick(self.cleaned_data),
            dry_run=step not in ("commit", "commit-good"),
            skip_invalid=step != "commit",
            # Choices that were made for one file say nothing of the next.
            mapping=None if self.cleaned_data["file"] else MappingForm.chosen(self.data),
        )

    @classmethod
    def asking(cls, kind: Kind, sent: Mapping[str, Any], names: list[str]) -> "UploadForm | None":
        """Return a form for the held file that shows only these fields, or None if it has none."""
        form = cls(kind, sent, auto_id="ask_%s")
        del form.fields["file"]
        for name in form.fields.keys() - set(names):
            form.fields[name].widget = forms.HiddenInput()
        return form if form.visible_fields() else None


class MappingForm(forms.Form):
    """A choice of column for each heading. Each option is a `HEADING=COLUMN`, as in the command."""

    layout: Layout

    @classmethod
    def for_layout(cls, kind: Kind, layout: Layout | None) -> "MappingForm | None":
        if layout is None or len(layout.headings) > mapping.MAX_PAIRS:
            return None
        form = cls(use_required_attribute=False)
        form.layout = layout
        for number, heading in enumerate(layout.headings):
            form.fields[f"map-{number}"] = forms.ChoiceField(
                label=heading.label,
                help_text=heading.example,
                choices=[
                    (f"{heading.label}={target}", target or "(ignore)")
                    for target in _targets(kind, heading)
                ],
                initial=f"{heading.label}={heading.column}",
            )
        return form

    @staticmethod
    def chosen(sent: Mapping[str, Any]) -> Pairs | None:
        if sent.get("step") == "unmap":
            return ()
        return mapping.parse_pairs([str(sent[name]) for name in sent if name.startswith("map-")])


def _targets(kind: Kind, heading: Heading) -> list[str]:
    offered = [target for column in kind.columns for target in _spellings(column, heading)]
    return list(dict.fromkeys(["", *offered, heading.usual, heading.column]))


def _spellings(column: Column, heading: Heading) -> list[str]:
    """Return the column's name, also with units where the heading's may be missing or unknown."""
    if column.parse is columns.duration:
        return [column.name, *(f"{column.name} ({unit})" for unit in ("d", "h", "min", "s"))]
    unit = split_unit(heading.label)[1].lower()
    if unit and column.units and unit not in column.units:
        return [column.name, f"{column.name} ({column.units[0]})"]
    return [column.name]

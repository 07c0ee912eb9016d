"""Several files in one field of a form, and holding them until a run reads them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django import forms
from django.conf import settings

from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intake import staging

# Each file's name, as messages give it, and its ticket. It can be an argument of a run.
HeldFile = Sequence[Sequence[str]]


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class MultipleFileField(forms.FileField):
    """A form field whose value is a list of files."""

    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> Any:
        clean_file = super().clean
        return [file for file in map(clean_file, data or [None]) if file]


def hold(given: Mapping[str, Any], *fields: str) -> dict[str, HeldFile]:
    """Hold a form's files, and return their names and tickets by field.

    If one is too large, none is held.
    """
    sent = {field: given.get(field) or () for field in fields}
    for field, files in sent.items():
        for file in files:
            if file.size > settings.MAX_FILE_BYTES:
                limit_mb = settings.MAX_FILE_BYTES >> 20
                raise FieldRefusal(
                    field, f"{quoted(file.name)} is larger than {limit_mb} MB: split it"
                )
    return {
        field: [(quoted(file.name), staging.put(file.read())) for file in files]
        for field, files in sent.items()
    }


def read(held: HeldFile) -> Iterator[tuple[str, bytes]]:
    """Yield the held files' names and contents, with one file in memory at a time."""
    return ((name, staging.get(ticket)) for name, ticket in held)

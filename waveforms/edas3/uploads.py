"""Converting frames that were sent to a page or to the API."""

from collections.abc import Sequence

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.urls import reverse

from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.intake import staging
from waveforms.edas3 import conversion, converted_files
from waveforms.edas3.conversion import Conversion, ConversionOptions


def convert(
    files: Sequence[UploadedFile], choices: ConversionOptions, actor: Actor
) -> tuple[Conversion, str]:
    """Convert uploads, log their calibrations, and return the result and its ZIP's address.

    The ZIP is held for a day.
    """
    if not files:
        raise FieldRefusal("file", "send the frames as one or more files, in the field 'file'")
    if sum(file.size or 0 for file in files) > settings.MAX_FILE_BYTES:
        raise FieldRefusal(
            "file", f"these are over {settings.MAX_FILE_BYTES >> 20} MB: use `arraycenter convert`"
        )
    converted = conversion.convert([(file.name or "file", file.read()) for file in files], choices)
    converted_files.log_calibrations(converted, actor)
    return converted, reverse(
        "api-converted", args=[staging.put(converted_files.as_zip(converted))]
    )

"""Writing the demo's simulated miniSEED."""

from pathlib import Path
from typing import Any

from django.conf import settings

# libmseed's bit for it.
_CLOCK_LOCKED = 4


def folder(name: str) -> Path:
    root = Path(settings.HOME).resolve() / name
    root.mkdir(exist_ok=True)
    return root


def records(
    code: str, rate: float, start_s: int, samples: Any, *, locked: bool = False
) -> list[bytes]:
    """Return 32-bit integer samples as miniSEED 2 records, from `start_s` seconds since 1970.

    If `locked`, their headers say that the clock is locked.
    """
    from pymseed import DataEncoding, MS3Record, nslc2sourceid

    header = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    header.sourceid, header.samprate = nslc2sourceid(*code.split(".")), rate
    header.formatversion, header.starttime = 2, start_s * 10**9
    header.flags = _CLOCK_LOCKED if locked else 0
    return list(header.generate(samples, "i"))

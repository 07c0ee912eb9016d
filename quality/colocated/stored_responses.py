"""The poles and zeros of a station's channels, from the ingested inventory files."""

import logging
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

from arraycenter.errors import Refusal
from calibrations import response_files
from calibrations.analysis import nominal
from calibrations.analysis.nominal import NominalResponse

log = logging.getLogger(__name__)


def of_channels(codes: Collection[str]) -> list[NominalResponse]:
    """Return these channels' responses, with those of the latest file first."""
    return [
        response
        for source in response_files.stationxml_files()
        for response in _read(source.name, source.path)
        if response.code in codes
    ]


@lru_cache(maxsize=1024)
def _read(name: str, path: Path) -> list[NominalResponse]:
    """Return a file's responses. A kept file never changes, and every station's job asks for it."""
    content = path.read_bytes()
    if b"PolesZeros" not in content.replace(b"\0", b""):
        return []
    try:
        return nominal.read(name, content)
    except Refusal as error:
        log.warning("No responses are taken from an inventory: %s", error)
        return []

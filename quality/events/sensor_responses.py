"""The shapes of channels' responses, from the ingested StationXML or from a file of it."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from pathlib import Path

from arraycenter.errors import Refusal
from calibrations import response_files
from calibrations.analysis import nominal
from calibrations.analysis.nominal import NominalResponse
from quality.events.analysis.responses import ResponseShape
from stations.formats import stationxml


def stored(channels: Collection[str], time: float, warnings: list[str]) -> dict[str, ResponseShape]:
    """Return the responses at a time in seconds. The latest import that has a channel holds."""
    known: list[NominalResponse] = []
    for source in response_files.stationxml_files():
        responses, warning = _of_import(source.name, source.path, source.path.stat().st_mtime_ns)
        known += responses
        warnings.extend(filter(None, [warning]))
    return _shapes(known, channels, time)


def from_files(
    files: Iterable[tuple[str, bytes]], channels: Collection[str], time: float, warnings: list[str]
) -> dict[str, ResponseShape]:
    """Return the responses at a time in seconds, from those of the files that are StationXML."""
    known: list[NominalResponse] = []
    for name, content in files:
        responses, warning = _read(name, content)
        known += responses
        warnings.extend(filter(None, [warning]))
    return _shapes(known, channels, time)


@lru_cache(maxsize=1000)
def _of_import(name: str, path: Path, modified: int) -> tuple[list[NominalResponse], str]:
    """Read a file once in each process, since a day can have dozens of arrivals."""
    return _read(name, path.read_bytes())


def _read(name: str, content: bytes) -> tuple[list[NominalResponse], str]:
    """Return a file's responses, and a warning if they can't be read."""
    # UTF-16 has a zero beside each letter.
    if not stationxml.recognises(content) or b"PolesZeros" not in content.replace(b"\0", b""):
        return [], ""
    try:
        return nominal.read(name, content), ""
    except Refusal:
        return [], f"the responses in {name} can't be read, and are not used"


def _shapes(
    known: list[NominalResponse], channels: Collection[str], time: float
) -> dict[str, ResponseShape]:
    shapes = {}
    for response in reversed(known):
        code = response.code.replace(".--.", "..").replace(" ", "")
        if code in channels and response.start <= time < response.end:
            # No sensor has a pole in the right half-plane, so its minus sign was lost.
            poles = tuple(complex(-abs(pole.real), pole.imag) for pole in response.poles)
            shapes[code] = ResponseShape(
                tuple(response.zeros), poles, response.order, response.frequency
            )
    return shapes

"""Reading a request to fdsnws-availability, from its address or its POST body."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import translate

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from waveforms import spans
from waveforms.spans import FOREVER, SECOND, Range

MAX_SELECTIONS = 1000
MAX_PATTERNS = 500
CODES = ("network", "station", "location", "channel")
SHORT = dict(zip(("net", "sta", "loc", "cha"), CODES, strict=True))
SHORT |= {"start": "starttime", "end": "endtime"}
_ORDERS = ("nslc_time_quality_samplerate", "latestupdate", "latestupdate_desc")
_SHARED = {
    "merge": ("samplerate", "quality", "overlap"),
    "format": ("text", "geocsv", "json", "request"),
    "includerestricted": ("false", "true"),
    "nodata": ("204", "404"),
    # Our own addition, since data centers differ on what Latest is.
    "latest": ("end", "sample"),
}
# By method, the parameters that take one of a few words. Where there is a default, it is first.
CHOICES: dict[str, dict[str, tuple[str, ...]]] = {
    "query": _SHARED | {"orderby": _ORDERS, "show": ("latestupdate",)},
    "extent": _SHARED | {"orderby": (*_ORDERS, "timespancount", "timespancount_desc")},
}
_COMMON = dict.fromkeys(("starttime", "endtime"), "dateTime")
_COMMON |= dict.fromkeys((*CODES, "quality"), "string") | {"limit": "int"}
# By method, the other parameters with their XML Schema types.
TYPES = {"query": _COMMON | {"mergegaps": "float"}, "extent": _COMMON}


@dataclass(frozen=True)
class Selection:
    patterns: tuple[re.Pattern[str], ...]
    window: Range

    def matches(self, codes: list[str]) -> bool:
        return all(p.match(code) for p, code in zip(self.patterns, codes, strict=True))


@dataclass(frozen=True)
class AvailabilityRequest:
    method: str
    selections: list[Selection]
    quality: re.Pattern[str]
    merge: frozenset[str]
    mergegaps: float
    orderby: str
    limit: int | None
    format: str
    nodata: int
    show_updated: bool
    latest_is_sample: bool = False


def from_query(method: str, pairs: Iterable[tuple[str, str]]) -> AvailabilityRequest:
    """Read a request from the names and values of a query string."""
    given = _named(method, pairs)
    return _request(method, given, [_selection([given.get(name, "*") for name in CODES], given)])


def from_body(
    method: str, body: str, in_address: Iterable[tuple[str, str]] = ()
) -> AvailabilityRequest:
    """Read a request from lines of `name=value`, then lines of `NET STA LOC CHA [START END]`."""
    lines = [(n, line.strip()) for n, line in enumerate(body.splitlines(), 1) if line.strip()]
    pairs = (line.split("=", 1) for _, line in lines if "=" in line)
    given = _named(method, [*in_address, *((name.strip(), value) for name, value in pairs)])
    listed = [(n, line.split()) for n, line in lines if "=" not in line]
    if not 0 < len(listed) <= MAX_SELECTIONS or given.keys() & set(CODES):
        raise Refusal(
            f"Name the channels in 1 to {MAX_SELECTIONS:,} lines: NET STA LOC CHA START END"
        )
    selections = [_selection_on_line(number, parts, given) for number, parts in listed]
    return _request(method, given, selections)


def _selection_on_line(number: int, parts: list[str], given: dict[str, str]) -> Selection:
    try:
        if len(parts) not in (4, 6):
            raise Refusal("write NET STA LOC CHA, with or without START END")
        window = dict(zip(("starttime", "endtime"), parts[4:], strict=False))
        return _selection(parts[:4], given | window)
    except Refusal as error:
        raise Refusal(f"Line {number}: {error}") from None


def _named(method: str, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the parameters by their long names, or refuse one that is unknown or repeated."""
    given: dict[str, str] = {}
    for name, value in pairs:
        name = SHORT.get(name.lower(), name.lower())
        if name not in TYPES[method] and name not in CHOICES[method]:
            raise Refusal(f"{quoted(name)} is not a parameter of {method}")
        if name in given:
            raise Refusal(f"{name} is given twice")
        given[name] = value.strip()
    return given


def _request(
    method: str, given: dict[str, str], selections: list[Selection]
) -> AvailabilityRequest:
    def words(name: str, many: bool = False) -> list[str]:
        allowed, text = CHOICES[method].get(name, ()), given.get(name, "").lower()
        chosen = [word.strip() for word in (text.split(",") if many else [text]) if text]
        if not set(chosen) <= set(allowed):
            raise Refusal(f"{name} takes {', '.join(allowed)}; not {quoted(text)}")
        return chosen

    def word(name: str) -> str:
        return (words(name) or CHOICES[method][name])[0]

    word("includerestricted")
    limit, mergegaps, quality = _checked_values(given)
    return AvailabilityRequest(
        method,
        selections,
        _pattern("quality", quality),
        frozenset(words("merge", many=True)),
        float(mergegaps) * SECOND,
        word("orderby"),
        int(limit) if int(limit) > 0 else None,
        word("format"),
        int(word("nodata")),
        method == "extent" or bool(words("show")),
        word("latest") == "sample",
    )


def _checked_values(given: dict[str, str]) -> tuple[str, str, str]:
    """Return the text of `limit`, `mergegaps` and `quality`, or refuse one that is malformed."""
    if not re.fullmatch(r"-?[0-9]{1,12}", limit := given.get("limit", "0")):
        raise Refusal(f"limit is a whole number, not {quoted(limit)}")
    number = r"([0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})([eE][+-]?0?[0-9])?"
    if not re.fullmatch(number, mergegaps := given.get("mergegaps", "0")):
        raise Refusal(f"mergegaps is a number of seconds from 0 up, not {quoted(mergegaps)}")
    if not re.fullmatch(r"[DRQM*?](,[DRQM*?])*", quality := given.get("quality", "*").upper()):
        raise Refusal(f"quality takes D, R, Q, M or *; not {quoted(quality)}")
    return limit, mergegaps, quality


def _selection(codes: list[str], given: dict[str, str]) -> Selection:
    start, end = _time("starttime", given, -FOREVER), _time("endtime", given, FOREVER)
    if end < start:
        raise Refusal("endtime is before starttime")
    # Both ends are inclusive, so a single moment is a window too.
    return Selection(tuple(map(_pattern, CODES, codes)), (start, max(end, start + 1)))


def _time(name: str, given: dict[str, str], otherwise: int) -> int:
    text = given.get(name, "*")
    if text == "*" or (name == "endtime" and times.means_never(text)):
        return otherwise
    try:
        return spans.micros(times.parse_time(text))
    except Refusal as error:
        raise Refusal(f"In {name}, {error}") from None


def _pattern(name: str, text: str) -> re.Pattern[str]:
    items = [item.strip() for item in text.upper().split(",")]
    if len(items) > MAX_PATTERNS or not all(re.fullmatch(r"[A-Z0-9*?_-]{0,16}", i) for i in items):
        raise Refusal(
            f"{name} is a list of up to {MAX_PATTERNS} codes, with * and ? as wildcards; "
            f"not {quoted(text)}"
        )
    return re.compile("|".join(translate("" if item == "--" else item) for item in items))

"""Handing state-of-health and log records on to the stations' status."""

from collections.abc import Iterable, Mapping
from typing import BinaryIO

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from monitoring.status.code_rules import Rules
from stations.codes import system_of
from stations.models import Station
from waveforms import declared_health


def renamed_to_health(codes: Iterable[str], rules: Rules) -> set[str]:
    """Return the recorded codes that only a rule shows to be state of health."""
    renamed = [code for code in codes if _name(rules.map_code(code)) != _name(code)]
    if not renamed:
        return set()
    declared = declared_health.channels()

    def is_health(code: str) -> bool:
        return system_of(code.split(".")[3]) == "SOH" or _name(code) in declared

    return {code for code in renamed if is_health(rules.map_code(code)) and not is_health(code)}


def _name(code: str) -> str:
    """Return STA.CHA, which is all that tells state of health from a sensor's channel."""
    _, station, _, channel = code.split(".")
    return f"{station}.{channel}"


def collect(file: BinaryIO, codes: set[str], by_station: dict[str, bytearray]) -> None:
    """Add the records of these recorded codes to those of their stations."""
    from arraycenter.miniseed import records
    from waveforms.miniseed import contents

    # The scan has read this file before, and reports its damage.
    for block in records.blocks(file, records.FileDamage()):
        for kind, headers in block.by_kind():
            has_room = sum(map(len, by_station.values())) < contents.MAX_STATUS_BYTES
            if kind.code in codes and has_room:
                station = kind.code.rsplit(".", 2)[0]
                by_station.setdefault(station, bytearray()).extend(block.cut(headers))


def store_status(
    records: Mapping[str, bytearray], actor: Actor, codes: Iterable[str] = ()
) -> tuple[list[str], list[str]]:
    """Store the records, and return the stations that are unknown, and any warnings.

    `records` are by recorded station. `codes` are the recorded channels, which rules may map.
    """
    if not records:
        return [], []
    from monitoring.status import miniseed

    meant = _stations_meant(records, codes)
    named = set().union(*meant.values())
    known = set(Station.objects.filter(code__in=named).values_list("code", flat=True))
    content = b"".join(records[code] for code in sorted(records) if meant[code] & known)
    try:
        warnings = miniseed.take(content, actor) if content else []
    except Refusal as error:
        warnings = [f"its state of health was refused: {error}"]
    return sorted(named - known), warnings


def _stations_meant(stations: Iterable[str], codes: Iterable[str]) -> dict[str, set[str]]:
    """Return, for each recorded station, those that the rules give its channels to."""
    rules = Rules()
    mapped: dict[str, set[str]] = {}
    for code in codes:
        mapped.setdefault(code.rsplit(".", 2)[0], set()).add(rules.map_code(code).rsplit(".", 2)[0])
    return {station: mapped.get(station, {station}) for station in stations}

"""From a day's measurements, its history and the channels around it to verdicts.

Weather and earthquakes reach more than one sensor, and only ever add noise. So a rise counts
against a channel only where another shows that the ground stayed quiet.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NotRequired, Protocol, TypedDict

from quality.noise import limits
from quality.noise.limits import FEWEST_HOURS, NOISE_DB, ORDINARY_DB

# What a day's noise levels can be compared with.
HISTORY, NEIGHBOURS, HIGH_MODEL = "history", "neighbours", "high_model"
# By the comparison that found a fault, those that can show it to be gone. A channel's history
# can't, where only its neighbours saw the fault, because that history may have begun with it.
CLEARED_BY = {
    HISTORY: {HISTORY, NEIGHBOURS},
    NEIGHBOURS: {NEIGHBOURS},
    HIGH_MODEL: {HIGH_MODEL},
}
_WORST_FIRST = ("failed", "unknown", "passed")


class Day(Protocol):
    """The fields of `quality.models.NoiseDay` that these rules read."""

    hours: float
    flat_pct: float | None
    clipped_pct: float | None
    spiky_pct: float | None
    spikes: int | None
    basis: str
    levels: dict[str, float]
    usual: dict[str, float]
    over_low_model_db: float | None
    over_high_model_db: float | None
    spread_db: float | None


class Check(TypedDict):
    """One quantity on one day. An excused check neither fails nor passes, and clears no fault.

    Only the noise check has the last three fields. `compared` lists the comparisons that were
    made. A failure names the one that it failed `against`, and its `band` if it was in one.
    """

    sound: bool  # A stored key. Read it through `has_failed` or `check_state`.
    value: float | None
    words: str
    excused: bool
    compared: NotRequired[list[str]]
    against: NotRequired[str]
    band: NotRequired[str]


def judge(
    day: Day, neighbours: Sequence[Day] = (), siblings: Sequence[Day] = ()
) -> dict[str, Check]:
    """Return a day's checks, by quantity.

    `siblings` are the station's other channels, and all the days are of the same date.
    One fault gives one finding: a check is left out where an earlier failure would explain it.
    So is one that had nothing to compare.
    """
    checks = _checks_without_comparison(day)
    if _failed(checks, "clipping") and _most_are_clipped(neighbours):
        checks["clipping"] = _excused("The neighbours were clipped too.", day.clipped_pct)
    if is_healthy(day):
        working_neighbours = [other for other in neighbours if is_healthy(other)]
        working_siblings = [other for other in siblings if is_healthy(other)]
        if noise := _noise(day, working_neighbours, working_siblings):
            checks["noise"] = noise
    return checks


def _most_are_clipped(neighbours: Sequence[Day]) -> bool:
    with_data = [other for other in neighbours if other.hours >= FEWEST_HOURS]
    clipped = sum((other.clipped_pct or 0) > limits.CLIPPED_PCT / 2 for other in with_data)
    return len(with_data) >= 2 and clipped > len(with_data) / 2


def has_failed(check: Check) -> bool:
    return not check["sound"]


def check_state(check: Check | None) -> str:
    """Return passed or failed, or unknown for a check that was excused or not made."""
    if check is None or check["excused"]:
        return "unknown"
    return "failed" if has_failed(check) else "passed"


def day_state(checks: Mapping[str, Check]) -> str:
    """Return passed, failed or unknown for a whole day.

    A day passes only if its noise did, since no other check would notice a change of gain.
    """
    states = {check_state(check) for check in checks.values()}
    if "failed" in states:
        return "failed"
    if "unknown" in states or "noise" not in checks:
        return "unknown"
    return "passed"


def unchecked(day: Day, checks: Mapping[str, Check]) -> dict[str, str]:
    """Return, for each quantity that has no check on this day, a sentence that says why."""
    missing = [quantity for quantity in limits.LIMITS if quantity not in checks]
    if day.hours < FEWEST_HOURS:
        return dict.fromkeys(missing, f"It needs {FEWEST_HOURS} hours of data.")
    reasons = dict.fromkeys(missing, "Another check's failure would explain its result.")
    if "dead_channel" in reasons and day.over_low_model_db is None:
        reasons["dead_channel"] = "It needs a broadband sensor's response, and a level at 4 to 8 s."
    if "noise" in reasons and not day.levels:
        reasons["noise"] = "It needs data that is unbroken enough for a spectrum."
    elif "noise" in reasons and is_healthy(day):
        reasons["noise"] = (
            f"It needs {limits.FEWEST_HISTORY_DAYS} earlier days of this channel, or a response "
            "and three neighbours that have one."
        )
    return reasons


def bands_of(check: Check) -> set[str]:
    """Return the bands in which a noise check failed.

    The set is empty if it failed in all bands at once, so that any band can clear it.
    """
    return {check["band"]} if "band" in check else set()


def is_healthy(day: Day) -> bool:
    """Return whether the day's levels are those of a working channel, on enough of the day."""
    enough = day.hours >= FEWEST_HOURS and bool(day.levels)
    return enough and not any(
        has_failed(check) for check in _checks_without_comparison(day).values()
    )


def is_ordinary(day: Day) -> bool:
    """Return whether the day is healthy and near its usual levels.

    Only such days make the usual level, or a lasting fault would become normal.
    """
    return is_healthy(day) and all(abs(db) <= ORDINARY_DB for db in _changes(day).values())


def usual_levels(earlier: Sequence[dict[str, float]]) -> dict[str, float]:
    """Return the median level in dB of each band that has enough earlier days."""
    by_band = {band: [day[band] for day in earlier if band in day] for band in limits.BANDS}
    return {
        band: round(median(levels), 1)
        for band, levels in by_band.items()
        if len(levels) >= limits.FEWEST_HISTORY_DAYS
    }


def _checks_without_comparison(day: Day) -> dict[str, Check]:
    """Return the checks that need no other day: flat line, dead channel, clipping and spikes.

    Nothing natural makes a channel flat or dead, so an hour is enough to fail those.
    """
    if day.hours < 1 or day.flat_pct is None:
        return {}
    message = f"The samples stayed at one value for {day.flat_pct:.0f} % of the time."
    checks = {"flat_line": _check(day.flat_pct <= limits.FLAT_PCT, day.flat_pct, message)}
    clipped = day.clipped_pct or 0
    if _failed(checks, "flat_line"):
        if clipped <= limits.CLIPPED_PCT or day.hours < FEWEST_HOURS:
            return checks
        # The signal is flat because it stays at its limit, so the fault is clipping.
        checks = {}
    elif (margin := day.over_low_model_db) is not None:
        message = f"At 4 to 8 s it was {-margin:.0f} dB under the low-noise model."
        checks["dead_channel"] = _check(margin >= limits.DEAD_DB, margin, message)
    if day.hours < FEWEST_HOURS:
        return {quantity: check for quantity, check in checks.items() if has_failed(check)}
    message = f"The signal was clipped in {clipped:.0f} % of the hours."
    checks["clipping"] = _check(clipped <= limits.CLIPPED_PCT, clipped, message)
    if not _failed(checks, "clipping"):
        checks["spikes"] = _spikes(day)
    return checks


def _spikes(day: Day) -> Check:
    spiky_pct = day.spiky_pct or 0
    count = day.spikes or 0
    passed = spiky_pct <= limits.SPIKY_PCT or count < limits.FEWEST_SPIKES
    return _check(
        passed, spiky_pct, f"There were {count:,} spikes, in {spiky_pct:.0f} % of the hours."
    )


def _noise(day: Day, neighbours: list[Day], siblings: list[Day]) -> Check | None:
    """Return the worst of the comparisons, or None if none could have shown a loss of signal."""
    tried = {
        HISTORY: _against_history(day, neighbours, siblings),
        NEIGHBOURS: _against_neighbours(day, neighbours),
        HIGH_MODEL: _against_high_model(day, neighbours),
    }
    compared = {name: check for name, check in tried.items() if check}
    if not compared:
        return None
    against = min(compared, key=lambda name: _WORST_FIRST.index(check_state(compared[name])))
    worst = compared[against]
    # The high model bounds the level from above only. For a broadband sensor, the check for a
    # dead channel bounds it from below.
    one_sided = list(compared) == [HIGH_MODEL] and day.over_low_model_db is None
    if one_sided and check_state(worst) == "passed":
        return None
    worst["compared"] = list(compared)
    if has_failed(worst):
        worst["against"] = against
    return worst


def _against_history(day: Day, neighbours: list[Day], siblings: list[Day]) -> Check | None:
    changes = _changes(day)
    if not changes:
        return None
    bands = sorted(changes, key=lambda band: -abs(changes[band]))
    for band in bands:
        db = changes[band]
        if abs(db) > NOISE_DB and _is_channels_change(day, band, neighbours, siblings):
            message = f"At {band} it was {abs(db):.0f} dB {_direction(db)} than usual."
            return _check(False, db, message, band)
    db = changes[bands[0]]
    if abs(db) <= NOISE_DB:
        return _check(True, db)
    changed_bands = [band for band in bands if abs(changes[band]) > NOISE_DB]
    # In a storm a channel is also closer to its neighbours than to its history.
    calm = [other for other in neighbours if is_ordinary(other)]
    if all(_has_come_into_line(day, band, calm) for band in changed_bands):
        # Its history is that of the fault, and says nothing of the mended channel.
        return None
    message = f"At {bands[0]} it was {abs(db):.0f} dB {_direction(db)} than usual, "
    return _excused(message + "but nothing shows that the fault is the channel's.", db)


def _is_channels_change(day: Day, band: str, neighbours: list[Day], siblings: list[Day]) -> bool:
    """Return whether the change in this band is the channel's, and not the ground's."""
    if _has_come_into_line(day, band, neighbours):
        return False
    changes = _changes(day)
    db = changes[band]
    sign = 1 if db > 0 else -1
    at_neighbours = _changes_in_band(neighbours, band)
    if at_neighbours and sign * (db - median(at_neighbours)) <= ORDINARY_DB:
        return False
    at_siblings = _changes_in_band(siblings, band)
    in_every_band = (
        len(changes) > 1 and min(sign * change for change in changes.values()) > ORDINARY_DB
    )
    shared = any(change / db > 0.5 for change in at_siblings)
    if len(at_neighbours) >= 2:
        # Wind or works at one site show on all its components, but not in every band.
        return in_every_band or not shared
    if at_siblings and not shared:
        return True
    # Weather and earthquakes only add noise, so a fall in every band needs no witness.
    return in_every_band and db < 0


def _changes_in_band(days: list[Day], band: str) -> list[float]:
    return [changes[band] for changes in map(_changes, days) if band in changes]


def _has_come_into_line(day: Day, band: str, neighbours: list[Day]) -> bool:
    """Return whether the change brought the level clearly nearer to the neighbours'.

    That happens after the repair of a channel whose history began with the fault.
    """
    levels = _comparable(day, band, neighbours)
    return bool(levels) and (
        abs(day.levels[band] - median(levels)) + ORDINARY_DB < abs(day.usual[band] - median(levels))
    )


def _against_neighbours(day: Day, neighbours: list[Day]) -> Check | None:
    """Compare in the band that depends least on the site, of those that the sensor is made for."""
    band = limits.MICROSEISM if day.over_low_model_db is not None else "1–2 s"
    levels = _comparable(day, band, neighbours) if day.over_high_model_db is not None else []
    if len(levels) < 3:
        return None
    db = day.levels[band] - median(levels)
    sign = 1 if db > 0 else -1
    apart = sum(sign * (day.levels[band] - level) > NOISE_DB for level in levels)
    message = f"At {band} it was {abs(db):.0f} dB {_direction(db)} than its neighbours."
    return _check(apart < 0.75 * len(levels), db, message, band)


def _against_high_model(day: Day, neighbours: list[Day]) -> Check | None:
    db = day.over_high_model_db
    if db is None:
        return None
    if db <= NOISE_DB:
        return _check(True, None)
    message = f"It was {db:.0f} dB or more over the high-noise model in every band"
    at_neighbours = [n.over_high_model_db for n in neighbours if n.over_high_model_db is not None]
    if (day.spread_db or 0) > NOISE_DB or (
        at_neighbours and db - median(at_neighbours) <= NOISE_DB
    ):
        return _excused(f"{message}, as in a great earthquake or storm.", db)
    return _check(False, db, f"{message}.")


def _comparable(day: Day, band: str, others: list[Day]) -> list[float]:
    """Return the others' levels in this band. Levels in counts can't be compared."""
    if day.basis == "counts" or band not in day.levels:
        return []
    return [o.levels[band] for o in others if o.basis != "counts" and band in o.levels]


def _changes(day: Day) -> dict[str, float]:
    """Return, by band, how many dB the day's level is above its usual one."""
    return {band: db - day.usual[band] for band, db in day.levels.items() if band in day.usual}


def _direction(db: float) -> str:
    return "louder" if db > 0 else "quieter"


def _failed(checks: dict[str, Check], quantity: str) -> bool:
    return quantity in checks and has_failed(checks[quantity])


def _check(passed: bool, value: float | None, words: str = "", band: str = "") -> Check:
    rounded = None if value is None else round(value, 1)
    check = Check(sound=passed, value=rounded, words="" if passed else words, excused=False)
    if band and not passed:
        check["band"] = band
    return check


def _excused(words: str, value: float | None) -> Check:
    rounded = None if value is None else round(value, 1)
    return Check(sound=True, value=rounded, words=words, excused=True)

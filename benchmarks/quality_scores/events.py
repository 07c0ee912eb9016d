"""Event checks: polarity, amplitude and timing on an array and on three regional networks.

The families of a recording are judged apart, so one trial spoils a channel of each, at different
stations. That takes a third of the time, and each channel still has its turn.
"""

import csv
import random
from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import obspy

from arraycenter import times
from arraycenter.intake.options import Options
from benchmarks.quality_scores import Score
from calibrations.analysis import recordings
from quality.events.analysis import channel_checks, elements, simulation, traveltimes, usual_values
from quality.events.analysis.bands import REACH
from quality.events.analysis.elements import Element, Site
from quality.events.analysis.layout import Source
from stations.formats import stationxml


class Fault(NamedTuple):
    name: str
    # Pairs of a gain and seconds late. The trials take them in turn.
    variants: list[tuple[float, float]]


class Event(NamedTuple):
    """An arrival, and the real faults that it holds, as pairs of a channel and a quantity."""

    elements: list[Element]
    time: float
    source: Source | None = None
    real_faults: frozenset = frozenset()


REVERSED = Fault("reversed", [(-1, 0)])
TENFOLD = Fault("gain × 10 or ÷ 10", [(10, 0), (0.1, 0)])
SHIFTED = Fault("5 to 60 s off", [(1, 5), (1, -12), (1, 60), (1, -5), (1, 20), (1, -30)])
ON_AN_ARRAY = Fault("0.5 to 300 s off", [(1, s) for s in (0.5, -1, 1.5, -2, 10, -30, 300)])
SEVERAL = Fault("two or three faults", [(-10, 0), (-1, 0.5), (-1, -1.5), (0.1, 2), (-10, 30)])

# The larger earthquakes of those weeks: the approximate origin, epicentre and depth in km.
NORWAY_QUAKES = [
    ("2015-09-07T09:13:57", (-32.8, -177.9), 17),
    ("2015-09-13T08:14:09", (24.9, -109.6), 10),
    ("2015-09-16T07:40:59", (1.9, 126.4), 41),
    ("2015-09-16T22:54:33", (-31.6, -71.7), 22),
    ("2015-09-21T17:40:00", (-31.7, -71.4), 35),
    ("2015-09-24T15:53:28", (-0.6, 131.3), 18),
    ("2015-09-26T02:51:18", (-30.8, -71.3), 46),
    ("2015-10-14T05:43:08", (48.9, 156.2), 12),
    ("2015-10-20T21:52:02", (-14.9, 167.3), 135),
]
RHINE = "Rhine, 5 near earthquakes"
NBB15_WRONG_FROM = times.parse_time("2015-10-05").timestamp()


def scores(field):
    yellowknife, izu, norway = _yellowknife(field), _izu(field), _norway(field)
    rhine = _rhine(field)
    bare = [replace(element, site=Site()) for element in izu.elements]
    for name, events, faults in [
        ("Yellowknife", [yellowknife], [REVERSED, TENFOLD, ON_AN_ARRAY, SEVERAL]),
        ("Izu", [izu], [REVERSED, TENFOLD, SHIFTED]),
        ("Izu, no inventory", [izu._replace(elements=bare)], [REVERSED, TENFOLD]),
        ("Norway, 9 earthquakes", norway, [REVERSED, TENFOLD, SHIFTED]),
        (RHINE, rhine, [REVERSED, TENFOLD]),
    ]:
        yield _unspoilt(name, events)
        for fault in faults:
            yield _planted(name, events, fault)
        if events[0] is yellowknife:
            yield _pairs(yellowknife)
    yield _whole_stations(RHINE, rhine)
    yield _lasting_step("Norway, 9 earthquakes", norway)
    yield _lasting_step("Norway, no catalogue", [event._replace(source=None) for event in norway])


def _unspoilt(name, events):
    """Count a channel as passed if its polarity and amplitude passed, and nothing failed."""
    score = Score("Event", name)
    for event in events:
        for reading in channel_checks.check(*event[:3]).readings:
            if _wrongly_failed(reading, event):
                score.add_sound(False)
            else:
                score.add_sound((reading.polarity_ok and reading.amplitude_ok) or None)
    return score


def _wrongly_failed(reading, event, planted=()):
    return any(
        quantity not in planted and (reading.channel, quantity) not in event.real_faults
        for quantity in reading.faults
    )


def _planted(name, events, fault):
    score, chance = Score("Event", name, fault.name), random.Random(0)
    for event in events:
        families = list(elements.families(event.elements).values())
        # With one family, it is cheap enough to give each channel every variant.
        rounds = len(fault.variants) if len(families) == 1 else 1
        for turn in range(max(map(len, families))):
            chosen = [
                members[(turn + step) % len(members)].code
                for step, members in enumerate(families)
                if turn < len(members)
            ]
            for number in range(rounds):
                variants = {
                    code: fault.variants[(turn + number + place) % len(fault.variants)]
                    for place, code in enumerate(chosen)
                }
                _try(score, event._replace(time=event.time + chance.uniform(-10, 10)), variants)
    return score


def _pairs(event):
    """Spoil every pair of channels, each with a fault of any kind."""
    score, chance = Score("Event", "Yellowknife", "two channels at once"), random.Random(0)
    for pair in combinations([element.code for element in event.elements], 2):
        faults = chance.choices([REVERSED, TENFOLD, ON_AN_ARRAY], k=2)
        variants = [chance.choice(fault.variants) for fault in faults]
        _try(score, event, dict(zip(pair, variants, strict=True)))
    return score


def _whole_stations(name, events):
    """Give all the channels of each station in turn a tenfold gain, and then a tenth."""
    score = Score("Event", name, "whole station × 10 or ÷ 10")
    for event in events:
        for sensor in sorted({element.sensor for element in event.elements}):
            codes = [element.code for element in event.elements if element.sensor == sensor]
            for variant in TENFOLD.variants:
                _try(score, event, dict.fromkeys(codes, variant))
    return score


def _try(score, event, variants):
    """Count one check, in which each channel of `variants` has its gain and its shift."""
    spoilt = [_spoil(element, *variants.get(element.code, (1, 0))) for element in event.elements]
    for reading in channel_checks.check(spoilt, event.time, event.source).readings:
        gain, late_s = variants.get(reading.channel, (1, 0))
        present = {"polarity": gain < 0, "amplitude": abs(gain) != 1, "timing": late_s != 0}
        planted = [quantity for quantity in present if present[quantity]]
        score.blamed += _wrongly_failed(reading, event, planted)
        verdicts = {reading.verdicts[quantity] for quantity in planted}
        if verdicts and not any((reading.channel, q) in event.real_faults for q in planted):
            score.add_faulty(True in verdicts or (None if None in verdicts else False))


def _spoil(element, gain, late_s):
    return element if (gain, late_s) == (1, 0) else simulation.spoil(element, gain, late_s)


def _lasting_step(name, events):
    """Double or halve each channel from the fourth earthquake on, and judge it by its history."""
    score = Score("Event, by history", name, "gain × 2 or ÷ 2 from the 4th on")
    for code in [element.code for element in events[0].elements]:
        for step in (2, 0.5):
            samples, last_changes = defaultdict(list), defaultdict(float)
            for number, event in enumerate(events):
                gain = step if number >= usual_values.FEWEST_SAMPLES else 1
                verdicts = _by_history(event, code, gain, samples, last_changes)
                if gain != 1:
                    score.add_faulty(verdicts.pop(code, None))
                score.add_bystanders(verdicts.values())
    return score


def _by_history(event, code, gain, samples, last_changes):
    """Return the amplitudes' verdicts against the samples, and add this event's to those."""
    spoilt = [_spoil(e, gain if e.code == code else 1, 0) for e in event.elements]
    outcome = channel_checks.check(spoilt, event.time, event.source)
    readings = [reading for reading in outcome.readings if "amplitude" in reading.measurements]
    entries = []
    for reading in readings:
        measurement = reading.measurements["amplitude"]
        earlier = samples[reading.channel, measurement.basis]
        trusted = reading.amplitude_ok is not False
        entries.append(
            usual_values.Entry(measurement, earlier, trusted, last_changes[reading.channel])
        )
    comparisons = usual_values.compare_amplitudes(entries, None) if entries else []
    for reading, entry, comparison in zip(readings, entries, comparisons, strict=True):
        if comparison.last_change is not None:
            last_changes[reading.channel] = comparison.last_change
        if comparison.sample is not None:
            entry.samples.append(usual_values.Sample(comparison.sample, None))
    return {r.channel: c.verdict for r, c in zip(readings, comparisons, strict=True)}


def _read(*paths):
    return recordings.read([(path.name, path.read_bytes()) for path in paths], [])


def _sites(path):
    """Return each station's position and sensitivity, which its channels all share here."""
    return {
        row["station"]: Site(
            row["latitude"], row["longitude"], scale=row["scale"], unit=row["scale_unit"] or ""
        )
        for row in stationxml.read(path.read_bytes(), Options()).rows
    }


def _around(found, sites, time):
    """Return the channels that have data near a time, each with its station's site."""
    cuts = [(recording.code, recording.cut(time - REACH, time + REACH)) for recording in found]
    return [Element(code, sites[code.split(".")[1]], cut) for code, cut in cuts if cut]


def _yellowknife(field):
    time = times.parse_time("2012-08-14T03:07:52").timestamp()
    found = _read(field / "event/yka-2012-08-14.mseed")
    return Event(_around(found, _sites(field / "inventory/yka.xml"), time), time)


def _izu(field):
    with (field / "regional/izu.csv").open() as file:
        sites = {
            f"CI.{row['station']}..{row['channel']}": Site(
                *(float(row[name]) for name in ("latitude", "longitude", "azimuth", "dip"))
            )
            for row in csv.DictReader(file)
        }
    found = _read(field / "regional/izu.mseed")
    time = times.parse_time("2012-01-01T05:39:43").timestamp()
    return Event([Element(each.code, sites[each.code], each.segments) for each in found], time)


def _rhine(field):
    """The catalogue is withheld, so that the check must see for itself that no wave is shared."""
    found = _read(field / "regional/rhine-data.mseed")
    sites = _sites(field / "regional/rhine-inventory.xml")
    with (field / "regional/rhine-events.xml").open("rb") as file:
        quakes = obspy.read_events(file, "QUAKEML")
    arrivals = [quake.origins[0].time.timestamp + 30 for quake in quakes]
    return [Event(_around(found, sites, time), time) for time in arrivals]


def _norway(field):
    sites, events = _sites(field / "norway/inventory.xml"), []
    centre = elements.centre(list(sites.values()))
    for written, epicentre, depth_km in NORWAY_QUAKES:
        origin = times.parse_time(written)
        found = _read(*(field / "norway/archive").glob(f"*.{origin:%Y.%j}"))
        travel_s = traveltimes.first_arrivals(epicentre, depth_km, centre)[0]
        time = origin.timestamp() + travel_s
        channels = _around(found, sites, time)
        source = traveltimes.as_source(epicentre, depth_km, channels, travel_s)
        real = {("2D.NBB15..LHZ", "timing")} if time > NBB15_WRONG_FROM else set()
        events.append(Event(channels, time, source, frozenset(real)))
    return events

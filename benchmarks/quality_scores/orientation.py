"""The checks of orientation and of sensors side by side, with faults planted in the samples.

For orientation a sensor counts once, and a fault is missed if a horizontal that it spoils passes.
Side by side there are only two sensors, so a fault is found if the pair is said to disagree, and a
sound channel is blamed only by a failure that could make a defect.
"""

import csv
import math
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import obspy

from benchmarks.quality_scores import Score
from calibrations.analysis import nominal, recordings
from quality.colocated.analysis import blame, comparison
from quality.events.analysis.elements import Element, Site
from quality.orientation.analysis import bearings, earthquakes, sensors, verdicts
from quality.orientation.analysis.earthquakes import Earthquake
from quality.orientation.analysis.sensors import Sensor

VERDICTS = {"passed": True, "failed": False, "unknown": None}
DRAKE_PASSAGE = Earthquake(datetime.fromisoformat("2025-05-02T12:58:26Z").timestamp(), -56.8, -68.1)
IZU = Earthquake(datetime.fromisoformat("2012-01-01T05:27:56Z").timestamp(), 31.46, 138.07, 365)


def turn(degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return [[cos, sin], [-sin, cos]]


# Each is the mixes of the two horizontals to try, with the horizontals that they spoil.
MIXES = {
    "turned 20° either way": [(turn(20), (0, 1)), (turn(-20), (0, 1))],
    "turned 45°, 90° or 180°": [(turn(angle), (0, 1)) for angle in (45, -45, 90, -90, 180)],
    "horizontals swapped": [([[0, 1], [1, 0]], (0, 1))],
    "one horizontal reversed": [([[-1, 0], [0, 1]], (0,)), ([[1, 0], [0, -1]], (1,))],
}


def mixed(sensor, matrix):
    """Return a sensor whose horizontals are mixed, where both have samples."""
    firsts, seconds = [], []
    for one in sensor.first.segments:
        for other in sensor.second.segments:
            start, end = max(one.start, other.start), min(one.end, other.end)
            if end - start > 60:
                pair = [piece.cut(start - 0.4 / one.rate, end) for piece in (one, other)]
                count = min(len(piece.samples) for piece in pair)
                rows = np.array(matrix) @ [piece.samples[:count] for piece in pair]
                firsts.append(replace(pair[0], samples=rows[0]))
                seconds.append(replace(pair[1], samples=rows[1]))
    first, second = replace(sensor.first, segments=firsts), replace(sensor.second, segments=seconds)
    return Sensor(sensor.vertical, first, second)


def scaled(sensor, code, gain):
    def scale(element):
        factor = gain if element.code == code else 1
        segments = [replace(piece, samples=piece.samples * factor) for piece in element.segments]
        return replace(element, segments=segments)

    return sensor.changed(scale)


def sites_in(path):
    if path.suffix == ".csv":
        names = "latitude", "longitude", "azimuth", "dip"
        return {
            "{network}.{station}..{channel}".format(**row): Site(*(float(row[n]) for n in names))
            for row in csv.DictReader(path.read_text().splitlines())
        }
    sites = {}
    for code, channel in nominal.channels(path.name, path.read_bytes()):
        place = channel.latitude, channel.longitude, channel.azimuth, channel.dip
        gain = channel.response.instrument_sensitivity
        sites[code] = Site(*map(float, place), gain.value, gain.input_units)
    return sites


def sensors_in(field, pattern, sites):
    found = recordings.read([(path.name, path.read_bytes()) for path in field.glob(pattern)], [])
    return sensors.assemble(Element(each.code, sites[each.code], each.segments) for each in found)


def catalogue_in(path):
    with path.open("rb") as file:
        events = [(e.origins[0], e.magnitudes[0]) for e in obspy.read_events(file, "QUAKEML")]
    return [
        Earthquake(at.time.timestamp, at.latitude, at.longitude, at.depth / 1000, size.mag)
        for at, size in events
    ]


def orientation_of(sensor, catalogue):
    """Return the latest verdict on a sensor, or None if no wave gave a bearing."""
    measured = [
        (sensor.stated, bearing)
        for path in earthquakes.usable_paths(catalogue, sensor.position)
        for bearing in bearings.measure(sensor, path)[0]
    ]
    return verdicts.judge_history(measured)[-1] if measured else None


def horizontals(sensor, catalogue):
    """Return the verdicts on the two horizontals. A doubtful failure counts as one."""
    latest = orientation_of(sensor, catalogue)
    if latest is None:
        return [(None, True)] * 2
    return [(VERDICTS[verdict], sure) for verdict, sure in map(latest.of_horizontal, (0, 1))]


def worst(found):
    """Return a pass if any spoilt channel passed, else a failure if any failed, else None."""
    return next((verdict for verdict in (True, False) if verdict in found), None)


def orientation_scores(name, found, catalogue):
    unspoilt = Score("Orientation", name)
    for sensor in found:
        unspoilt.add_sound(horizontals(sensor, catalogue)[0][0])
    yield unspoilt
    for fault, trials in MIXES.items():
        score = Score("Orientation", name, fault)
        for sensor, (matrix, spoilt) in ((s, trial) for s in found for trial in trials):
            both = horizontals(mixed(sensor, matrix), catalogue)
            score.add_faulty(worst([both[index][0] for index in spoilt]))
            sound = [both[index] for index in {0, 1}.difference(spoilt)]
            score.add_bystanders(verdict for verdict, sure in sound if sure)
        yield score


def reversal_score(name, fault, found, catalogues):
    """Reverse each channel in turn. It is found if its sensor fails, on each of the catalogues.

    A half turn opens no defect until the vertical is known to be upright, so it blames no channel.
    """
    score = Score("Orientation", name, fault)
    for sensor, catalogue in ((s, each) for s in found for each in catalogues):
        start = catalogue[0].time
        if not any(piece.start <= start < piece.end for piece in sensor.vertical.segments):
            continue
        for index, code in enumerate(sensor.codes, -1):
            latest = orientation_of(scaled(sensor, code, -1), catalogue)
            if latest is None:
                score.add_faulty(None)
                continue
            own = latest.verdict if latest.fault or index < 0 else latest.of_horizontal(index)[0]
            score.add_faulty(VERDICTS[own])
            if latest.fault != verdicts.Fault.HALF_TURN:
                sound = map(latest.of_horizontal, {0, 1} - {index})
                score.add_bystanders(VERDICTS[verdict] for verdict, sure in sound if sure)
    return score


def rulings(pair, responses, depths):
    start = pair[0].first.segments[0].start
    span = start, pair[0].first.segments[-1].end
    recorded = [
        comparison.record(sensor, lambda code: nominal.choose(responses, code, start), span, depth)
        for sensor, depth in zip(pair, depths, strict=True)
    ]
    return blame.rule([(date(2020, 1, 1), comparison.compare_all(recorded))], lambda *_: "unknown")


def side_by_side_scores(name, pair, responses, depths):
    def trial(score, index, sensor, spoilt, quantities):
        found = rulings([sensor if n == index else pair[n] for n in (0, 1)], responses, depths)
        for code in spoilt:
            own = [ruling for ruling in found if ruling.comparison.channel == code]
            passed = any(r.quantity in quantities and r.verdict == "passed" for r in own)
            failed = any(ruling.verdict == "failed" for ruling in own)
            score.add_faulty(False if failed else passed or None)
        others = [r for r in found if r.comparison.channel not in spoilt and r.conclusive]
        score.add_bystanders(VERDICTS[ruling.verdict] for ruling in others)

    unspoilt = Score("Side by side", name)
    found = rulings(pair, responses, depths)
    for code in pair[0].codes + pair[1].codes:
        own = {ruling.verdict for ruling in found if ruling.comparison.channel == code}
        unspoilt.add_sound("failed" not in own if own else None)
    yield unspoilt
    faults = {"reversed": ([-1], comparison.POLARITY), "dead": ([0], comparison.COHERENCE)}
    if responses:
        faults["gain × 10 or ÷ 10"] = [10, 0.1], comparison.GAIN
        faults["gain × 2 or ÷ 2"] = [2, 0.5], comparison.GAIN
    for fault, (gains, quantity) in faults.items():
        score = Score("Side by side", name, fault)
        for index, sensor in enumerate(pair):
            for code, gain in ((code, gain) for code in sensor.codes for gain in gains):
                trial(score, index, scaled(sensor, code, gain), [code], [quantity])
        yield score
    score = Score("Side by side", name, "turned 20° either way")
    for index, sensor in enumerate(pair):
        for angle in (20, -20):
            trial(score, index, mixed(sensor, turn(angle)), sensor.codes[-2:], [comparison.ANGLE])
    yield score


def scores(field):
    pb01 = catalogue_in(field / "orientation/pb01-events.xml")
    rhine = catalogue_in(field / "regional/rhine-events.xml")
    for name, data, inventory, catalogue in (
        ("PB01", "orientation/pb01-data.mseed", "orientation/pb01-inventory.xml", pb01),
        ("ANMO", "orientation/IU.ANMO*.122", "orientation/IU.ANMO.00.BH.xml", [DRAKE_PASSAGE]),
        ("Izu", "regional/izu.mseed", "regional/izu.csv", [IZU]),
        ("Rhine", "regional/rhine-data.mseed", "regional/rhine-inventory.xml", rhine),
    ):
        found = sensors_in(field, data, sites_in(field / inventory))
        yield from orientation_scores(name, found, catalogue)
        if catalogue is rhine:
            singly = [[earthquake] for earthquake in rhine]
            yield reversal_score(name, "reversed, on each earthquake alone", found, singly)
            yield reversal_score(name, "reversed, on all 5 earthquakes", found, [rhine])
    inventory = field / "co-located/CI.GR2.xml"
    pair = sensors_in(field, "co-located/CI.GR2*.mseed", sites_in(inventory))
    responses = nominal.read(inventory.name, inventory.read_bytes())
    yield from side_by_side_scores("GR2", pair, responses, (0, 100))
    # These files have no inventory. The azimuths are those of an independent computation.
    azimuths = {"00.LH1": 0, "00.LH2": 90, "10.LH1": -38.5, "10.LH2": 56.3}
    sites = {f"IU.ANMO.{name}": Site(azimuth=azimuth) for name, azimuth in azimuths.items()}
    pair = sensors_in(field, "co-located/?0_LH*", sites)
    yield from side_by_side_scores("ANMO", pair, [], (0, 0))

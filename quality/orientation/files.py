"""Checking the orientation of the sensors in given files. Nothing is stored."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from quality.events import sites
from quality.events.kinds import EVENTS
from quality.orientation.analysis import bearings, earthquakes, verdicts
from quality.orientation.analysis.earthquakes import Earthquake
from quality.orientation.analysis.sensors import Sensor
from quality.orientation.analysis.verdicts import Orientation
from quality.orientation.file_index import FileIndex
from quality.orientation.sensor_inventory import SensorInventory, with_samples

File = tuple[str, bytes]


def read_catalogue(files: Iterable[File], warnings: list[str]) -> list[Earthquake]:
    """Return the earthquakes in files that `ingest events` takes. Refuse a file with a bad row."""
    catalogue: list[Earthquake] = []
    for name, content in files:
        try:
            table = EVENTS.read(content, Options())
        except Refusal as error:
            raise Refusal(f"{name}: {error}") from None
        if table.problems:
            raise Refusal(f"{name}: {table.problems[0]}")
        warnings += [f"{name}: {warning}" for warning in table.warnings]
        for row in table.rows:
            place = row["latitude"], row["longitude"], row["depth_km"]
            # The number tells an earthquake that is listed twice from its double.
            number = str(len(catalogue))
            catalogue.append(Earthquake(row["time"].timestamp(), *place, row["magnitude"], number))
    return catalogue


def check(
    index: FileIndex, inventory_files: Iterable[File], catalogue: Sequence[Earthquake]
) -> dict[str, list[Orientation]]:
    """Return the verdicts on each sensor in order of time, by its first horizontal's code."""
    inventory = SensorInventory(sites.epochs_in_files(inventory_files))
    codes = [code for code, rate in index.rates.items() if rate >= bearings.MIN_RATE]
    by_stream: dict[str, list[str]] = {}
    for code in sorted(codes):
        by_stream.setdefault(code[:-1], []).append(code)
    results = {}
    for members in by_stream.values():
        latest = min(index.extent(members[0])[1] - 1, times.now().timestamp())
        for sensor in inventory.sensors_at(members, latest):
            if sensor.first:
                results[sensor.code] = _check_sensor(sensor, index, inventory, catalogue)
    if not results:
        raise Refusal(
            "The files hold no sensor with two horizontals, such as BHN and BHE, or BH1 and BH2, "
            f"at {bearings.MIN_RATE:g} samples a second or more."
        )
    return results


def _check_sensor(
    sensor: Sensor, index: FileIndex, inventory: SensorInventory, catalogue: Sequence[Earthquake]
) -> list[Orientation]:
    unknown = Orientation(sensor.stated)
    if not sensor.whole:
        return [replace(unknown, words="The files lack its vertical.")]
    if sensor.position is None:
        return [replace(unknown, words="The inventory does not say where it is.")]
    measured = []
    reasons: Counter[str] = Counter()
    for planned in earthquakes.usable_paths(catalogue, sensor.position):
        then = inventory.at(sensor, planned.earthquake.time)
        path = earthquakes.path(planned.earthquake, then.position or sensor.position)
        then = with_samples(then, index.fetch, *path.span)
        if any(component.segments for component in then.components):
            found, reason = bearings.measure(then, path)
            measured += [(then.stated, bearing) for bearing in found]
            reasons[reason] += 1
    if measured:
        return verdicts.judge_history(measured)
    if reasons:
        return [replace(unknown, words=reasons.most_common(1)[0][0])]
    return [replace(unknown, words="Its data holds no listed earthquake that is large enough.")]

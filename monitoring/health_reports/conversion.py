"""From health reports to status messages, by the mapping that the user keeps."""

from contextlib import suppress
from dataclasses import dataclass

from django.db.models import Q

from arraycenter import times
from arraycenter.errors import Refusal, StationNeeded, quoted
from arraycenter.intake import option_hints
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import lines, messages, report
from monitoring.formats.report import Report
from monitoring.formats.report_fields import Mapping
from monitoring.models import ReportField
from monitoring.status import serial_numbers
from stations.directory import Directory
from stations.models import Station

TITLE = 'Health reports and trigger messages of "name: value" lines'
MAX_SAMPLE = 20_000
recognises = report.recognises


@dataclass
class Trial:
    """A report with the station that it is for, or the `problem` that would have it refused.

    `station` is empty if the report names none, or its station can't be found.
    """

    report: Report
    station: str
    problem: str
    needs_station: bool = False


def mapping() -> Mapping:
    return Mapping(row.field for row in ReportField.objects.all())


def read(content: bytes, options: Options) -> Table:
    table, trials = Table(), _trials(content, options)
    for trial in trials:
        line = trial.report.entries[0].line.number
        if trial.report.time and not trial.problem:
            messages.add(table, line, [trial.report.message(trial.station, trial.report.time)])
        else:
            table.refuse(line, "", trial.problem, trial.needs_station)
    messages.drop_repeats(row["messages"][0] for row in table.rows)
    entries = [entry for trial in trials for entry in trial.report.entries]
    table.warnings += _warnings([entry for entry in entries if entry.name and not entry.used])
    return table


def _warnings(unused: list[report.Entry]) -> list[str]:
    """Return warnings about the "name: value" lines that gave no reading."""
    warnings = []
    if unused and unused[-1].line.cut and unused[-1].match:
        unused = unused[:-1]
        warnings.append(lines.CUT_SHORT)
    unmapped = [entry.name for entry in unused if not entry.match]
    unreadable = [entry.name for entry in unused if entry.role in ("reading", "position")]
    warnings += _kept_as_log_text("names that the mapping lacks", unmapped)
    warnings += _kept_as_log_text("values that can't be read", unreadable)
    return warnings


def _kept_as_log_text(problem: str, names: list[str]) -> list[str]:
    if not names:
        return []
    distinct = list(dict.fromkeys(names))
    return [f"{problem}, kept as log text: {', '.join(distinct[:20])}"]


def attempt(sample: str) -> list[Trial]:
    """Read a pasted sample as if it had just been mailed. Nothing is stored."""
    if len(sample) > MAX_SAMPLE:
        raise Refusal(f"a sample has up to {MAX_SAMPLE:,} characters")
    content = f"{sample}\n".encode(errors="replace")
    if not recognises(content):
        raise Refusal('this would not be taken for a report: most lines must be "name: value"')
    return _trials(content, Options(received=times.now().replace(microsecond=0)))


def _trials(content: bytes, options: Options) -> list[Trial]:
    directory, trials = Directory(), []
    for parsed in report.read(content, mapping(), options):
        try:
            trials.append(
                Trial(parsed, _station(parsed, directory, options.station), parsed.problem)
            )
        except Refusal as error:
            trials.append(Trial(parsed, "", str(error), isinstance(error, StationNeeded)))
    return trials


def _is_whole_code(text: str, directory: Directory) -> bool:
    """Return whether this is a station's code, and not the start of another's code or name."""
    try:
        station = directory.station(text)
    except Refusal:
        return False
    longer = Q(code__istartswith=text) | Q(code__icontains=f".{text}") | Q(name__istartswith=text)
    return not Station.objects.filter(longer).exclude(pk=station.pk).exists()


def _recover_cut_station(parsed: Report, directory: Directory) -> None:
    """Use a station's code on a last line without an end, if nothing can be missing from it."""
    last = parsed.entries[-1]
    if last.line.cut and last.role == "station":
        last.used = _is_whole_code(last.value, directory)


def _station_called(name: str, directory: Directory) -> str:
    """Return the code of the one station that has this code or name, or "" if there is none."""
    with suppress(Refusal):
        # As in "CACS (Canterbury Aero Club)".
        return directory.station(name.partition(" (")[0]).code
    named = Station.objects.filter(name__iexact=name)[:2]
    return named[0].code if len(named) == 1 else ""


def _station(parsed: Report, directory: Directory, given: str) -> str:
    """Return a report's station: by its code or name, else as given, else by serial number."""
    _recover_cut_station(parsed, directory)
    names, numbers = parsed.values("station"), parsed.values("serial")
    for name in names:
        if code := _station_called(name, directory):
            return code
    if given:
        return given
    for number in numbers:
        if code := serial_numbers.station_with(number, parsed.time or times.now()):
            return code
        with suppress(Refusal):
            return directory.station(number).code
    if names:
        return directory.station(names[0]).code
    if numbers:
        raise StationNeeded(
            option_hints.compose(
                f"no one station is known to have the serial number {quoted(numbers[0])}: "
                "add it to the equipment, or give ",
                option_hints.STATION,
            )
        )
    return ""

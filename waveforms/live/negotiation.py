"""Asking a server for stations in few round trips, and noting whatever it refuses."""

from fnmatch import fnmatchcase
from typing import NamedTuple

from seedlink_client import SeedLinkError

from waveforms.live import selector_syntax, wanted_streams
from waveforms.live.client import Client, StationList
from waveforms.live.resuming import FROM_NOW, Resumption

# The replies to this many stations fit a socket's buffer, so neither side blocks in sending.
PIPELINED_STATIONS = 250
# SeisComP takes no more for one station.
MAX_SELECTORS = 100


class Request(NamedTuple):
    """What is asked for one station or pattern. `typed` means that the settings name it."""

    station: str
    station_command: str
    selectors: tuple[str, ...]
    data_command: str
    typed: bool

    @property
    def commands(self) -> list[str]:
        selects = [f"SELECT {word}" for word in self.selectors]
        return [self.station_command, *selects, self.data_command]

    @property
    def form(self) -> tuple[tuple[str, ...], bool]:
        """The parts of the request that a server may refuse, apart from its station.

        A server that accepts one request accepts the others of its form, for its stations.
        """
        return self.selectors, self.data_command == "DATA ALL"


class Refused(NamedTuple):
    text: str
    costs_data: bool


class StartOver(Exception):
    """This connection can't give what is needed, and the next one will. Nothing has failed."""


def plan(
    client: Client, chosen: wanted_streams.Selection, listing: StationList, resumption: Resumption
) -> list[Request]:
    """Return the requests: each known station by name, for its own number, and then patterns."""
    known, patterns = _stations_and_patterns(client, chosen, listing, resumption)
    requests = []
    for station in [*wanted_streams.spell_out(chosen.wanted, known), *patterns]:
        selectors = chosen.selectors_for(station) or []
        if station in patterns and len(chosen.wanted) > 1:
            # ringserver would apply a pattern's exclusions to the other entries' stations too.
            selectors = [selector for selector in selectors if not selector.excludes]
        select_arguments = selector_syntax.command_words(selectors, client.version)
        requests.append(
            Request(
                station,
                _station_command(station, client.version),
                tuple(select_arguments) if len(select_arguments) <= MAX_SELECTORS else (),
                resumption.command(station),
                typed=station in chosen.wanted,
            )
        )
    return requests


def _stations_and_patterns(
    client: Client, chosen: wanted_streams.Selection, listing: StationList, resumption: Resumption
) -> tuple[list[str], list[str]]:
    """Return the stations that can be asked for by name, and the patterns to send as well."""
    known = list(resumption.positions)
    patterns = list(filter(wanted_streams.is_pattern, chosen.wanted))
    if client.can_pipeline:
        known += resumption.unheard
    elif listing:
        # Such a server knows no wildcards. A pattern is sent only to have it refused.
        known = list(listing)
        patterns = [p for p in patterns if not any(fnmatchcase(name, p) for name in listing)]
    return known, patterns


class Negotiation:
    """One connection's requests.

    `doubtful` names the stations for which something was refused before. It outlives the
    connection, and is added to here.
    """

    def __init__(self, client: Client, listing: StationList, doubtful: set[str]) -> None:
        self.client, self.listing, self.doubtful = client, listing, doubtful
        self.refused: list[Refused] = []
        self._accepted = 0

    def run(self, requests: list[Request]) -> None:
        if self.client.can_pipeline:
            self._pipeline(requests)
        else:
            self._batch(requests)
        if not self._accepted:
            raise SeedLinkError("No stations accepted")
        self.client.start_streaming()

    def _pipeline(self, requests: list[Request]) -> None:
        plain = []
        for request in requests:
            if request.station in self.doubtful:
                self._ask_singly(request)
            else:
                plain.append(request)
        for first in range(0, len(plain), PIPELINED_STATIONS):
            self._ask_together(plain[first : first + PIPELINED_STATIONS])

    def _ask_together(self, requests: list[Request]) -> None:
        """Send the requests at once, and raise `StartOver` if any command is refused.

        After a refusal, the commands behind it may have been applied to another station.
        """
        self.client.send([command for request in requests for command in request.commands])
        refused = set()
        try:
            for request in requests:
                for _ in request.commands:
                    if self.client.read_refusal():
                        refused.add(request.station)
        except SeedLinkError:
            if not refused:
                raise
        if refused:
            self.doubtful |= refused
            raise StartOver
        self._accepted += len(requests)

    def _batch(self, requests: list[Request]) -> None:
        """Send the requests to a server that can't pipeline, with BATCH where that is safe.

        After BATCH a server answers nothing, so what it might refuse is asked before that.
        """
        accepted_forms = set()
        certain = []
        for request in requests:
            if request.form in accepted_forms and self._is_offered(request):
                certain.append(request)
            elif self._ask_singly(request):
                accepted_forms.add(request.form)
        if certain and self.client.may_know_batch and not self.client.ask("BATCH"):
            self.client.send([command for request in certain for command in request.commands])
        else:
            for request in certain:
                self._ask_singly(request)

    def _is_offered(self, request: Request) -> bool:
        if self.listing:
            return request.station in self.listing
        # It is resumed, so the server has sent it before.
        return request.data_command != FROM_NOW

    def _ask_singly(self, request: Request) -> bool:
        """Send a request one command at a time, and return whether nothing was refused.

        If the server refuses to resume, the station is asked for from now on.
        """
        before = len(self.refused)
        if refusal := self.client.ask(request.station_command):
            self._note(request, request.station_command, refusal, costs_data=request.typed)
            return False
        self._select(request)
        refusal = self.client.ask(request.data_command)
        if refusal:
            self._note(request, request.data_command, refusal, costs_data=True)
        if refusal and request.data_command != FROM_NOW:
            refusal = self.client.ask(FROM_NOW)
        if not refusal:
            self._accepted += 1
        return len(self.refused) == before

    def _select(self, request: Request) -> None:
        """Send a request's selectors, and note those that are refused.

        A refused selector costs nothing if the server then sends everything, because we filter too.
        """
        replies = {
            selector: self.client.ask(f"SELECT {selector}") for selector in request.selectors
        }
        inclusions = [
            refusal for selector, refusal in replies.items() if not selector.startswith("!")
        ]
        too_narrow = any(inclusions) and not all(inclusions)
        if too_narrow:
            everything = selector_syntax.read("*").command_word(self.client.version)
            too_narrow = bool(self.client.ask(f"SELECT {everything}"))
        for selector, refusal in replies.items():
            if refusal:
                self._note(request, f"SELECT {selector}", refusal, costs_data=too_narrow)

    def _note(self, request: Request, command: str, refusal: str, costs_data: bool) -> None:
        text = f"{request.station}: the server answered “{command}” with “{refusal[:100]}”"
        self.refused.append(Refused(text, costs_data))


def _station_command(station: str, protocol: str) -> str:
    network, _, code = station.partition("_")
    if protocol == "3":
        return f"STATION {code or '*'} {network}"
    return f"STATION {network}_{code or '*'}"

"""What a server refuses is shown with it, and is an incident if data is missed because of it."""

from typing import TYPE_CHECKING

from monitoring.alarms import incidents
from monitoring.models import Incident
from waveforms.models import Server, Session

if TYPE_CHECKING:
    from waveforms.live.negotiation import Refused

MAX_SHOWN = 50


def record(server: Server, refused: list["Refused"]) -> None:
    """Replace what is shown for the server, and open or close its incident."""
    worst_first = sorted(refused, key=lambda refusal: not refusal.costs_data)
    texts = [refusal.text for refusal in worst_first[:MAX_SHOWN]]
    if len(refused) > MAX_SHOWN:
        texts.append(f"And {len(refused) - MAX_SHOWN} more")
    Session.objects.filter(server=server).update(refused=texts)
    costly = [refusal.text for refusal in refused if refusal.costs_data]
    if costly:
        incidents.open_or_update(
            Incident.Kind.SEEDLINK_STREAMS,
            server.address,
            f"Some data is not arriving. {'; '.join(costly)}.",
        )
    else:
        incidents.close(Incident.Kind.SEEDLINK_STREAMS, server.address)


def forget(server: Server) -> None:
    record(server, [])

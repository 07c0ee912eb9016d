"""The ingested inventory files, which are where the channels' responses are kept."""

from arraycenter.models import Import
from stations.formats import responses


def stationxml_files(after: int = 0) -> list[Import]:
    """Return the imports of StationXML, SEED, RESP and SeisComP XML, the latest first.

    Those with ids up to `after` are left out.
    """
    sources = Import.objects.filter(kind__in=["inventory", "deployments"], pk__gt=after)
    return [source for source in sources if _may_hold_responses(source)]


def _may_hold_responses(source: Import) -> bool:
    if not source.path.exists():
        return False
    with source.path.open("rb") as file:
        return responses.recognises(file.read(responses.HEAD_BYTES))

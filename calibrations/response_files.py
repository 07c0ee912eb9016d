"""The ingested StationXML files, which are where the channels' responses are kept."""

from arraycenter.models import Import
from stations.formats import stationxml


def stationxml_files(after: int = 0) -> list[Import]:
    """Return the imports of StationXML, the latest first, leaving out ids up to `after`."""
    sources = Import.objects.filter(kind__in=["inventory", "deployments"], pk__gt=after)
    return [source for source in sources if _is_xml(source)]


def _is_xml(source: Import) -> bool:
    if not source.path.exists():
        return False
    with source.path.open("rb") as file:
        return stationxml.recognises(file.read(400))

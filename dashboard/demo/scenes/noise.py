"""Simulated responses for the channels of the demo's archive. One is left without."""

import cmath
import math

from arraycenter import times
from dashboard.demo import ground_noise
from dashboard.demo.lasa_record import take_in
from dashboard.demo.scenes.waveforms import CHANNELS
from stations.models import Epoch, Station

WITHOUT_RESPONSE = "XX.A0.11.LHE"
_UNITS = "<InputUnits><Name>m/s</Name></InputUnits><OutputUnits><Name>count</Name></OutputUnits>"


def load() -> None:
    epochs = Epoch.objects.filter(channel__code__in=CHANNELS, end=None)
    stations = "".join(map(_station, epochs.exclude(channel__code=WITHOUT_RESPONSE)))
    document = (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">'
        f"<Source>Simulated</Source><Created>{times.iso(times.now())}</Created>"
        f'<Network code="XX">{stations}</Network></FDSNStationXML>'
    )
    take_in("inventory", "simulated-responses.xml", document)
    # StationXML demands an elevation and a depth, and the record has neither.
    Station.objects.filter(channels__code__in=CHANNELS).update(elevation=None)
    epochs.update(elevation=None, depth=None)


def _station(epoch: Epoch) -> str:
    site, (_, name, location, letters) = epoch.channel.station, epoch.channel.code.split(".")
    place = (
        f"<Latitude>{site.latitude}</Latitude><Longitude>{site.longitude}</Longitude>"
        "<Elevation>0</Elevation>"
    )
    since = f'startDate="{times.iso(epoch.start)}"' if epoch.start else ""
    opened = f'startDate="{times.iso(site.start)}"' if site.start else ""
    return (
        f'<Station code="{name}" {opened}>{place}<Site/>'
        f'<Channel locationCode="{location}" code="{letters}" {since}>{place}<Depth>0</Depth>'
        f"<SampleRate>1</SampleRate>{_response()}</Channel></Station>"
    )


def _response() -> str:
    """Return the sensor's response as StationXML, with its gain at 0.4 Hz, above the corner."""
    pole = 2 * math.pi / ground_noise.CORNER_S * -cmath.exp(1j * math.acos(ground_noise.DAMPING))
    roots = "".join(
        f"<{kind}><Real>{root.real}</Real><Imaginary>{root.imag}</Imaginary></{kind}>"
        for kind, root in (("Zero", 0j), ("Zero", 0j), ("Pole", pole), ("Pole", pole.conjugate()))
    )
    gain = f"<Value>{ground_noise.GAIN}</Value><Frequency>0.4</Frequency>"
    return (
        f"<Response><InstrumentSensitivity>{gain}{_UNITS}</InstrumentSensitivity>"
        f'<Stage number="1"><PolesZeros>{_UNITS}'
        "<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>"
        "<NormalizationFactor>1</NormalizationFactor>"
        f"<NormalizationFrequency>0.4</NormalizationFrequency>{roots}</PolesZeros>"
        f"<StageGain>{gain}</StageGain></Stage></Response>"
    )

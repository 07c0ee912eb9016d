"""The arithmetic of availability. It lies in `waveforms`, whose calendar uses it too."""

from waveforms.uptime import DISTURBING as DISTURBING
from waveforms.uptime import PENDING as PENDING
from waveforms.uptime import UNEXPLAINED as UNEXPLAINED
from waveforms.uptime import Downtime as Downtime
from waveforms.uptime import Entry as Entry
from waveforms.uptime import StationUptime as StationUptime
from waveforms.uptime import Tally as Tally
from waveforms.uptime import Waveforms as Waveforms
from waveforms.uptime import measure as measure
from waveforms.uptime import share_left as share_left

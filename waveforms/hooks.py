"""Where packages join the waveforms. They do so in their receivers.py."""

from arraycenter.hooks import KindHooks, RecordsChanged
from arraycenter.registry import Hook

code_rules = KindHooks("code-rules", RecordsChanged)
gcf_streams = KindHooks("gcf-streams", RecordsChanged)

# Sent once a scan of waveform archives has been concluded.
scan_finished: Hook[[], None] = Hook("after-scan")

# Sent when an administrator has said whether a network's log of interruptions is complete.
network_log_chosen: Hook[[], None] = Hook("network-log-chosen")

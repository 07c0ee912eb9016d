"""Where packages join the calibrations. They do so in their receivers.py."""

from arraycenter.hooks import KindHooks, RecordsChanged

tolerances = KindHooks("tolerances", RecordsChanged)
results = KindHooks("calibrations", RecordsChanged)

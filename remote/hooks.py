"""Where packages join the remote stations. They do so in their receivers.py."""

from arraycenter.hooks import KindHooks, RecordsChanged

visits = KindHooks("visits", RecordsChanged)

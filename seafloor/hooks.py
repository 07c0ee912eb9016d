"""Where packages join the deployments. They do so in their receivers.py."""

from arraycenter.hooks import KindHooks
from stations.hooks import InventoryChanged

deployments = KindHooks("deployments", InventoryChanged)

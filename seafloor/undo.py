"""What undoing a file with deployments must respect."""

from django.db.models import Model

from arraycenter.locks import Lock
from maintenance.undo import EquipmentUndoing
from seafloor import deployments
from seafloor.models import Deployment


class Deployments(EquipmentUndoing):
    """Undoes a file of deployments, together with the equipment that it brought."""

    turns = (Lock.INVENTORY, Lock.EQUIPMENT)

    def verify(self, record: Model) -> None:
        super().verify(record)
        if isinstance(record, Deployment):
            deployments.verify(record)


DEPLOYMENTS = Deployments()

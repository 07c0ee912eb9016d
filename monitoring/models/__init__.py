from monitoring.models.defects import Defect, Ruling
from monitoring.models.interruptions import Cause, Interruption
from monitoring.models.status import Reading, Series

__all__ = ["Cause", "Defect", "Interruption", "Reading", "Ruling", "Series"]

from quality.models import events
from quality.models.findings import Decision, Finding
from quality.models.noise import Basis, Bookmark, DueDay, NoiseDay, Response

__all__ = ["Basis", "Bookmark", "Decision", "DueDay", "Finding", "NoiseDay", "Response", "events"]

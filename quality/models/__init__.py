from quality.models import events

__all__ = ["events"]

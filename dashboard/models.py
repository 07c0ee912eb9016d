from django.db import models


class Snapshot(models.Model):
    """Figures that are too slow to work out on every visit. Celery keeps them fresh."""

    name = models.CharField(max_length=40, primary_key=True)
    computed = models.DateTimeField()
    figures = models.JSONField()

    def __str__(self) -> str:
        return self.name

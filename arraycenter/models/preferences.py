"""The model of the choices that an administrator makes in the pages."""

from django.db import models


class Preference(models.Model):
    """A choice that an administrator makes in the pages. See `arraycenter.preferences`."""

    name = models.CharField(max_length=60, unique=True)
    value = models.JSONField()

    def __str__(self) -> str:
        return self.name

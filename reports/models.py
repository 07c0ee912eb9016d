from django.db import models

from arraycenter import times


class Subscription(models.Model):
    email = models.EmailField("mail address")
    report = models.CharField(max_length=40)
    created = models.DateTimeField(default=times.now)

    class Meta:
        ordering = ["email", "report"]
        constraints = [models.UniqueConstraint(fields=["email", "report"], name="one_subscription")]

    def __str__(self) -> str:
        return f"{self.email} to {self.report}"

"""The Django application of ocean-bottom deployments."""

from typing import Any

from django.db.models import QuerySet

from arraycenter.extensions import Group, Link, Package, Part, Setting


def _deployments() -> list[QuerySet[Any]]:
    from seafloor.models import Correction, Deployment

    return [Deployment.objects.all(), Correction.objects.all()]


class Seafloor(Package):
    name = "seafloor"
    default = True
    tabs = {
        "stations": [
            Link(50, "Ocean bottom", "deployments", part="ocean-bottom"),
            Link(60, "Clock corrections", "clock-corrections", part="ocean-bottom", more=True),
        ]
    }
    settings = [
        Setting(
            Group.STATIONS,
            Link(60, "Ocean bottom", "deployments", part="ocean-bottom"),
            "Deployments at sea, and the correction of their clocks.",
            add="new-deployment",
        ),
    ]
    parts = [Part("ocean-bottom", _deployments, kinds=("deployments", "deployment"))]
    # Any station can be exported, on land or at sea.
    below = {"/deployments/stationxml/": "stations"}

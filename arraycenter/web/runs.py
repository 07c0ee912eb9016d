"""The progress of long work, as a page and in the API."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRedirect
from rest_framework import mixins, viewsets
from rest_framework.response import Response

from arraycenter.models import Run
from arraycenter.web.permissions import requires
from arraycenter.web.serializers import Serializer


@requires("read")
def page(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    if run.result:
        polled = "HX-Request" in request.headers
        return HttpResponseClientRedirect(run.result) if polled else redirect(run.result)
    return render(request, "run.html", {"run": run})


class RunSerializer(Serializer):
    class Meta:
        model = Run
        exclude = ["arguments"]


def accepted(run: Run) -> Response:
    """Return the 202 response with which an endpoint says that it has started a run."""
    location = reverse("api-run", args=[run.pk])
    return Response(RunSerializer(run).data, 202, headers={"Location": location})


class RunApi(mixins.RetrieveModelMixin, viewsets.GenericViewSet[Run]):
    """The progress of long work that an endpoint started."""

    queryset = Run.objects.all()
    serializer_class = RunSerializer

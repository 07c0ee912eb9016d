"""The progress of long work, as a page and in the API."""

from collections.abc import Callable

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter import runs
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Run
from arraycenter.web.permissions import actor_of, requires
from arraycenter.web.serializers import Serializer


@requires("read")
def page(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    if run.result:
        polled = "HX-Request" in request.headers
        return HttpResponseClientRedirect(run.result) if polled else redirect(run.result)
    actor = actor_of(request)
    context = {
        "run": run,
        "may_cancel": not run.finished and runs.may_cancel(run, actor),
        "may_retry": run.finished and runs.may_retry(run, actor),
    }
    return render(request, "run.html", context)


@requires("read")
@require_POST
def act(request: HttpRequest, pk: int, action: Callable[[Run, Actor], None]) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    try:
        action(run, actor_of(request))
    except Refusal as error:
        messages.error(request, str(error))
    return redirect(run)


def cancel(run: Run, actor: Actor) -> None:
    if not runs.may_cancel(run, actor):
        raise PermissionDenied("Only the one who started this, or an operator, may cancel it.")
    runs.cancel(run, actor)


def retry(run: Run, actor: Actor) -> None:
    if not runs.may_retry(run, actor):
        raise PermissionDenied("Only an operator, or its owner if still allowed to, may retry it.")
    runs.retry(run)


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
    # Whose run it is decides who may change it.
    write_action = "read"

    @extend_schema(request=None)
    def cancel(self, request: Request, pk: int) -> Response:
        """Cancel a run that waits or is running. Its owner or an operator may."""
        cancel(self.get_object(), actor_of(request))
        return Response(RunSerializer(self.get_object()).data)

    @extend_schema(request=None, responses={202: RunSerializer})
    def retry(self, request: Request, pk: int) -> Response:
        """Start a run again after it failed, was cancelled or was given up."""
        retry(self.get_object(), actor_of(request))
        return accepted(self.get_object())

"""The pages of problems."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from arraycenter.web.permissions import requires


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return redirect(f"{reverse('alarms')}?state=open")

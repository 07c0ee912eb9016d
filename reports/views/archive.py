"""The pages of issued reports."""

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from reports import archive, catalogue, regular_reports, tasks
from reports.forms import IssueForm, RevisionForm
from reports.listing import ISSUES
from reports.models import Issue
from reports.views.reports import show


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    archive.review_latest()
    outdated = archive.in_force().exclude(changes=[]).count()
    unchecked = archive.awaiting_review().count()
    return ISSUES.respond(request, Issue.objects.all(), outdated=outdated, unchecked=unchecked)


@requires("read", to_change="operate")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    issue = get_object_or_404(Issue, pk=pk)
    form = RevisionForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_on(form):
            archive.require_revisable(issue, form.cleaned_data["reason"])
            title, actor = f"Revising {issue}", actor_of(request)
            reason, send = form.cleaned_data["reason"], form.cleaned_data["send"]
            return redirect(tasks.revise_issue.start(title, actor, pk, reason, send))
    if "format" not in request.GET:
        archive.review_quickly([issue])
    if issue.superseded:
        for error in form.non_field_errors():
            messages.error(request, str(error))
    context = {
        "title": str(issue),
        "issue": issue,
        "form": form,
        "versions": Issue.objects.filter(number=issue.number, **issue.edition),
        "deliveries": issue.deliveries.values_list("message__state").annotate(Count("pk")),
        "today": reverse(
            "report", args=[issue.series.kind], query=issue.period.query | issue.scope.query
        ),
    }
    return show(request, archive.report_of(issue), "reports/issue.html", context)


@requires("operate")
def new(request: HttpRequest) -> HttpResponse:
    form = IssueForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            values = form.cleaned_data
            report_series = regular_reports.named(values["report"])
            period = report_series.cadence.named(values["period"])
            archive.require_over(report_series, period)
            label = report_series.cadence.label(period)
            run = tasks.publish_issue.start(
                f"Issuing {report_series.title} {label}",
                actor_of(request),
                report=report_series.name,
                period=label,
                scope=catalogue.scope_of(values["network"], values["group"]).query,
            )
            return redirect(run)
    lead = "It is numbered, frozen and kept with the issued reports. No mail is sent."
    context = {"title": "Issue a past period", "lead": lead, "form": form, "submit": "Issue"}
    return render(request, "form.html", context)

"""A report as a mail: a text part, an HTML part that needs no images, and attachments."""

import textwrap
from dataclasses import dataclass
from functools import cached_property

from django.conf import settings
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.encoding import iri_to_uri
from django.utils.http import urlencode

from arraycenter import mail
from arraycenter.periods import Period
from arraycenter.site_url import absolute
from reports import document, formats, mail_text
from reports.catalogue import ScopedReport
from reports.models import Issue, Subscription
from reports.regular_reports import Series

WIDTH = 72
COLOURS = {"critical": "#bd2420", "warning": "#925b00", "good": "#17753f"}


@dataclass
class Mailing:
    """What all the recipients of a report share. Without an `issue` it is a draft."""

    series: Series
    report: ScopedReport
    issue: Issue | None = None

    @property
    def title(self) -> str:
        return f"{self.series.title} {self.series.cadence.label(self.report.period)}"

    @property
    def subject(self) -> str:
        revised = " (revised)" if self.issue and self.issue.revision else ""
        scope = f", {self.report.scope}" if self.report.scope.query else ""
        summary = mail_text.summary(self.report)
        return f"[{settings.SITE_NAME}] {self.title}{revised}{scope}: {summary}"

    @cached_property
    def sections(self) -> list[mail_text.Section]:
        return mail_text.sections(self.report)

    @cached_property
    def attachments(self) -> tuple[mail.Attachment, ...]:
        names = ["csv"]
        if self.report.kind == document.KIND:
            names = ["pdf", "html"] if document.can_make_pdf() else ["html"]
        stem = f"{self.series.name}-{self.series.cadence.label(self.report.period)}"
        return tuple(
            mail.Attachment(f"{stem}.{form.suffix}", form.media_type, form.render(self.report))
            for form in map(formats.named, names)
        )

    def letter(
        self, to: Subscription, *, left_out: Period | None = None, test: bool = False
    ) -> mail.Letter:
        notices = []
        subject = self.subject
        if test:
            notices.append("This is a test. It does not count as an issue received.")
            subject = f"[Test] {subject}"
        if left_out:
            notices.append(
                f"Mailing was interrupted, and the issues for {left_out} were left out. "
                f"The report for that time is at {self._live_report_link(left_out)}"
            )
        text, html = self.bodies(to, notices)
        return mail.Letter(
            to=to.address,
            subject=subject,
            text=text,
            html=html,
            attachments=self.attachments,
            headers={
                "List-Unsubscribe": f"<{_unsubscribe_link(to)}>",
                "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
            },
        )

    def bodies(self, to: Subscription, notices: list[str]) -> tuple[str, str]:
        """Return the mail's text part and its HTML part."""
        issue, report = self.issue, self.report
        notices = [*notices, *self._issue_notices()]
        if settings.DEMO:
            notices.insert(0, "Demo: reconstructed and simulated data.")
        link = (
            absolute(issue.get_absolute_url()) if issue else self._live_report_link(report.period)
        )
        footer = f"{to.address} gets this report for {to.coverage} {to.timing}."
        lead = f"{mail_text.summary(report)}."
        lead = lead[0].upper() + lead[1:]
        lines = [f"{settings.SITE_NAME}: {self.title}", report.caption, "", _wrap(lead)]
        for paragraph in (*report.cautions, *notices):
            lines += ["", _wrap(paragraph)]
        for section in self.sections:
            lines += _section_lines(section)
        lines += ["", "The whole report:", link, "", "-- ", _wrap(footer)]
        lines += ["Unsubscribe:", _unsubscribe_link(to), ""]
        context = {
            "site_name": settings.SITE_NAME,
            "title": self.title,
            "report": report,
            "lead": lead,
            "notices": notices,
            "sections": [(s, COLOURS.get(s.tone, "#56626f")) for s in self.sections],
            "base": absolute(""),
            "link": link,
            "footer": footer,
            "way_out": _unsubscribe_link(to),
        }
        return "\n".join(lines), render_to_string("reports/mail.html", context)

    def _issue_notices(self) -> list[str]:
        """Return what a revision corrected, and what late evidence has changed since."""
        notices = []
        if self.issue and self.issue.revision:
            notices.append(f"This revision replaces the earlier issue. Reason: {self.issue.reason}")
            notices += self.issue.corrections[:5]
        if self.issue and self.issue.changes:
            notices.append("Late evidence has changed this period since the issue was made:")
            notices += self.issue.changes[:5]
        return notices

    def _live_report_link(self, period: Period) -> str:
        query = urlencode(period.query | self.report.scope.query)
        return absolute(f"{reverse('report', args=[self.report.kind])}?{query}")


def _section_lines(section: mail_text.Section) -> list[str]:
    lines = ["", section.title, "-" * len(section.title)]
    for item in section.items:
        lines.append(_wrap(": ".join(filter(None, [item.name, item.figure]))))
        lines += [_wrap(line, "  ") for line in item.lines]
        if item.follow_up:
            lines.append(_wrap(item.follow_up, "  "))
    if section.note:
        lines.append(_wrap(section.note))
    return lines


def _unsubscribe_link(subscription: Subscription) -> str:
    return iri_to_uri(absolute(reverse("unsubscribe", args=[subscription.secret])))


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )

"""Watched folders, mailboxes and arrivals, for programs."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.errors import Refusal
from arraycenter.web.editing import EditorApi
from arraycenter.web.serializers import Serializer
from remote import listing, sources
from remote.forms import FOLDERS, MAILBOXES
from remote.models import Arrival, Folder, Mailbox


class FolderSerializer(Serializer):
    state = serializers.CharField(read_only=True, help_text="active, waiting, failed or paused")
    waiting = serializers.IntegerField(read_only=True, help_text="Files not yet complete.")

    class Meta:
        model = Folder
        exclude = ["sightings"]


class MailboxSerializer(Serializer):
    state = serializers.CharField(read_only=True, help_text="active, waiting, failed or paused")
    password = serializers.CharField(
        write_only=True, required=False, allow_blank=True, trim_whitespace=False, max_length=500
    )

    class Meta:
        model = Mailbox
        exclude = ["uid_validity", "last_uid"]

    def changed(self, values: dict[str, Any]) -> Any:
        """Return the changed mailbox, with an empty password unless a new one was sent.

        `sources.save_mailbox` then decides whether the stored password may be kept.
        """
        return super().changed({"password": "", **values})


class SourceApi(EditorApi):
    write_action = "administer"

    @extend_schema(request=None, responses={202: None})
    @action(detail=True, methods=["post"], write_action="operate")
    def look(self, request: Request, pk: str) -> Response:
        sources.poll_now(self.get_object())
        return Response(status=202)


class FolderApi(SourceApi):
    """Watched folders."""

    queryset = Folder.objects.all()
    serializer_class = FolderSerializer
    editor = FOLDERS


class MailboxApi(SourceApi):
    """IMAP mailboxes. The password can be set, and never read."""

    queryset = Mailbox.objects.all()
    serializer_class = MailboxSerializer
    editor = MAILBOXES


class ArrivalSerializer(Serializer):
    class Meta:
        model = Arrival
        exclude = ["ticket"]


class ArrivalApi(viewsets.ReadOnlyModelViewSet[Arrival]):
    """What came by folder or mail and what became of it, the newest first."""

    queryset = Arrival.objects.all()
    serializer_class = ArrivalSerializer
    filterset_class = listing.ArrivalFilters
    write_action = "operate"

    @extend_schema(request=None, responses={202: ArrivalSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        arrival = self.get_object()
        if arrival.state == Arrival.State.DONE:
            raise Refusal("this was stored, so there is nothing to try again")
        sources.retry(Arrival.objects.filter(pk=arrival.pk))
        arrival.refresh_from_db()
        return Response(self.get_serializer(arrival).data, 202)

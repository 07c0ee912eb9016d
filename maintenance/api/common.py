"""What this package's endpoints share."""

from typing import Any

from rest_framework import mixins, serializers, viewsets
from rest_framework.fields import empty
from rest_framework.response import Response
from rest_framework.views import APIView

from maintenance import edit_conflicts
from stations.directory import Directory


class RevisionField(serializers.IntegerField):
    """A record's revision, which a client sends back so that its edit undoes no other."""

    def __init__(self) -> None:
        super().__init__(
            required=False,
            min_value=0,
            max_value=2**62,
            help_text="Send back the one you read, and get 409 rather than undo another's edit.",
        )

    def get_attribute(self, instance: Any) -> Any:
        return (
            instance.revision
            if hasattr(instance, "revision")
            else edit_conflicts.latest_revision(instance)
        )


class IdField(serializers.PrimaryKeyRelatedField[Any]):
    def __init__(self, **kwargs: Any) -> None:
        kwargs["pk_field"] = serializers.IntegerField(min_value=0, max_value=2**62)
        super().__init__(**kwargs)


class StationCodeField(serializers.CharField):
    """A code such as NET.STA, which is validated into its `Station`."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(help_text="NET.STA", **kwargs)

    def run_validation(self, data: Any = empty) -> Any:
        code = super().run_validation(data)
        return Directory().station(code[:40]) if code else None


class EditConflictMixin(APIView):
    """Answers a conflict between two edits with the status 409."""

    def handle_exception(self, exc: Exception) -> Response:
        response = super().handle_exception(exc)
        if isinstance(exc, edit_conflicts.EditConflict):
            response.status_code = 409
        return response


class MaintenanceViewSet(
    EditConflictMixin,
    mixins.CreateModelMixin,
    mixins.UpdateModelMixin,
    viewsets.ReadOnlyModelViewSet[Any],
):
    write_action = "maintain"
    lookup_value_regex = "[0-9]{1,18}"

    def validated_body(self) -> dict[str, Any]:
        """Validate the body of a request to an action, and return its values."""
        serializer = self.get_serializer(data=self.request.data)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

"""The probe that tells whether this process reaches the database."""

from django.db import Error, connection
from django.http import HttpRequest, JsonResponse

from arraycenter.accounts.roles import PUBLIC
from arraycenter.web.permissions import requires


@requires(PUBLIC)
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        response = JsonResponse({"status": "no database"}, status=503, headers={"Retry-After": "5"})
        # Django would log every probe as an error of ours.
        response._has_been_logged = True  # type: ignore[attr-defined]
        return response
    return JsonResponse({"status": "ok"})

"""Calling an outside monitor while all is well. It raises the alarm when the calls stop."""

from django.conf import settings

from arraycenter.errors import Refusal
from monitoring.notifications import address_guard
from system import checks, vitals
from system.check_results import critical
from system.models import LastSuccess

VARIABLE = "ARRAYCENTER_HEARTBEAT_URL"
TIMEOUT_S = 5


def address() -> str:
    url: str = settings.HEARTBEAT_URL
    if url:
        try:
            address_guard.parse(url)
        except Refusal:
            raise Refusal(f"{VARIABLE} is not of the form https://host/path.") from None
    return url


def beat() -> None:
    """Call the outside monitor unless a check is critical, and record how that went."""
    try:
        if not (url := address()):
            LastSuccess.objects.filter(name="heartbeat").delete()
            return
        found = [checks.data_folder(), *checks.check_operation(vitals.read_vitals())]
        if failing := critical(found):
            raise Refusal(f"It is held back because of: {', '.join(failing)}.")
        _call(url)
    except Refusal as error:
        LastSuccess.note("heartbeat", str(error))
    else:
        LastSuccess.note("heartbeat")


def _call(url: str) -> None:
    """The path is often the monitor's secret, so no message repeats it."""
    import urllib3

    host = address_guard.parse(url).hostname
    try:
        with urllib3.PoolManager(retries=False, timeout=TIMEOUT_S) as pool:
            answer = pool.request("GET", url, preload_content=False)
            answer.close()
    except urllib3.exceptions.HTTPError as error:
        cause = error.__cause__ or type(error).__name__
        raise Refusal(f"{host} can't be reached: {cause}") from error
    if not 200 <= answer.status < 300:
        raise Refusal(f"{host} answered {answer.status}.")

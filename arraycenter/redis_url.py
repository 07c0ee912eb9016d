"""The TLS options of REDIS_URL. Left to itself, Celery verifies no certificate."""

from urllib.parse import parse_qsl, urlencode, urlsplit

from arraycenter.errors import Refusal


def with_verification(url: str) -> str:
    """Return the address with its TLS options spelt out, so that every client reads them alike.

    The certificate and its host name are verified unless the address says otherwise.
    """
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = dict(parse_qsl(parts.query))
    # Celery also takes CERT_NONE and the like, which the Redis client refuses.
    requirement = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if requirement not in ("required", "optional", "none"):
        raise Refusal("In REDIS_URL, ssl_cert_reqs is required or none.")
    check_name = options.pop("ssl_check_hostname", "true").lower()
    if check_name not in ("true", "false"):
        raise Refusal("In REDIS_URL, ssl_check_hostname is true or false.")
    options["ssl_cert_reqs"] = requirement
    if requirement != "none":
        options["ssl_check_hostname"] = check_name
    return parts._replace(query=urlencode(options, safe="/")).geturl()


def skips_verification(url: str) -> bool:
    """Return whether the address asks for TLS without checking the certificate or its name."""
    options = dict(parse_qsl(urlsplit(with_verification(url)).query))
    return url.startswith("rediss:") and options.get("ssl_check_hostname") != "true"

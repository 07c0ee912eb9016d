"""Settings, all from the environment. docs/deployment.md and security.md list the variables."""

from importlib.util import find_spec
from ipaddress import ip_network
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from arraycenter import __version__, redis_url
from arraycenter.errors import Refusal
from arraycenter.home import data_folder, secret_key

django_stubs_ext.monkeypatch()
env = environ.Env()


def _address(name: str, *schemes: str) -> str:
    value: str = env.str(name, "")
    if value and value.partition("://")[0] not in schemes:
        raise Refusal(f"{name} must start with {' or '.join(f'{s}://' for s in schemes)}.")
    try:
        _ = urlsplit(value).port
    except ValueError as error:
        raise Refusal(
            f"{name} is not a valid address: check its port, and percent-encode the password."
        ) from error
    return value


HOME = data_folder()
DEMO: bool = env.bool("ARRAYCENTER_DEMO", False)
SITE_NAME: str = env.str("ARRAYCENTER_NAME", "") or "ArrayCenter"
SITE_URL = _address("ARRAYCENTER_URL", "https", "http").rstrip("/")
REDIS_URL = redis_url.with_verification(_address("REDIS_URL", "redis", "rediss"))
EMAIL_URL = _address("EMAIL_URL", "smtp", "smtp+tls", "smtp+ssl")
HEARTBEAT_URL: str = env.str("ARRAYCENTER_HEARTBEAT_URL", "")

WEBHOOK_ALLOW: list[str] = env.list("ARRAYCENTER_WEBHOOK_ALLOW", default=[])

DEBUG = False
SECRET_KEY = env.str("ARRAYCENTER_SECRET_KEY", "") or secret_key(HOME)
ALLOWED_HOSTS: list[str] = [
    "localhost",
    "127.0.0.1",
    "[::1]",
    *map(str.strip, env.list("ARRAYCENTER_HOSTS", default=[])),
]
if SITE_URL:
    ALLOWED_HOSTS.append(urlsplit(SITE_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [SITE_URL]

try:
    TRUSTED_PROXIES = [
        ip_network(text.strip()) for text in env.list("ARRAYCENTER_TRUSTED_PROXIES", default=[])
    ]
except ValueError as error:
    raise Refusal(f"ARRAYCENTER_TRUSTED_PROXIES lists addresses or networks: {error}.") from None
PROXY_USER_HEADER: str = "" if DEMO else env.str("ARRAYCENTER_PROXY_USER_HEADER", "")
PROXY_ROLE: str = env.str("ARRAYCENTER_PROXY_ROLE", "")
if PROXY_USER_HEADER and not (TRUSTED_PROXIES and all(net.prefixlen for net in TRUSTED_PROXIES)):
    raise Refusal(
        "ARRAYCENTER_PROXY_USER_HEADER needs the proxy's own address in "
        "ARRAYCENTER_TRUSTED_PROXIES, or anyone could send that header."
    )
if PROXY_ROLE not in ("", "viewer", "maintainer", "operator"):
    raise Refusal("ARRAYCENTER_PROXY_ROLE is viewer, maintainer or operator, or is left empty.")
REQUEST_LOG: bool = env.bool("ARRAYCENTER_REQUEST_LOG", False)
_days: str = env.str("ARRAYCENTER_ACCESS_LOG_DAYS", "") or "0"
if not (_days.isdecimal() and len(_days) <= 5):
    raise Refusal("ARRAYCENTER_ACCESS_LOG_DAYS is a number of days, or is left empty.")
ACCESS_LOG_DAYS = int(_days)

SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _https = SITE_URL.startswith("https:")
SECURE_HSTS_SECONDS = 365 * 86400 if _https else 0
# Binding a whole domain to HTTPS (includeSubDomains, preload) is for the domain's owner to do.
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
SECURE_SSL_REDIRECT = _https and bool(TRUSTED_PROXIES)
SECURE_SSL_HOST = urlsplit(SITE_URL).netloc
# Probes come straight to the port, and a station that is redirected loses what it was sending.
SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)$", r"^(api|fdsnws)/"]
if _https and not TRUSTED_PROXIES:
    # Only the proxy knows the scheme then, so a redirect from here could loop for ever.
    SILENCED_SYSTEM_CHECKS.append("security.W008")
SESSION_COOKIE_AGE = 14 * 86400
# Cookies ignore ports, so the demo must not sign anyone out of a service on the same machine.
SESSION_COOKIE_NAME = "arraycenter_demo" if DEMO else "arraycenter"
CSRF_FAILURE_VIEW = "arraycenter.web.errors.stale_form"

INSTALLED_APPS = [
    "dashboard",
    "system",
    "remote",
    "seafloor",
    "reports",
    "maintenance",
    "quality",
    "calibrations",
    "waveforms",
    "monitoring",
    "stations",
    "arraycenter",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "arraycenter.web.proxy.Forwarded",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "waveforms.fdsn.cors.AllowAnyOrigin",
    "system.middleware.Availability",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "arraycenter.web.proxy.SignIn",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "arraycenter.web.permissions.Gate",
]
ROOT_URLCONF = "arraycenter.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "arraycenter.templatetags.display"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "arraycenter.web.base_context.context",
            ],
        },
    }
]
FORM_RENDERER = "arraycenter.web.forms.Renderer"

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(_url)
    if (_url := _address("DATABASE_URL", "postgresql", "postgres", "sqlite"))
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": str(HOME / "arraycenter.sqlite3")}
}
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # IMMEDIATE makes a writer wait its turn at BEGIN instead of failing half-way through.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;",
    }
else:
    DATABASES["default"]["ENGINE"] = "arraycenter.postgresql"
    DATABASES["default"]["OPTIONS"] = {
        # A server that takes longer than this to answer a new connection counts as hung.
        "connect_timeout": 5,
        # These end a connection whose other end has vanished, as after a failover.
        "keepalives_idle": 30,
        "keepalives_interval": 10,
        **DATABASES["default"].get("OPTIONS", {}),
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "arraycenter.User"
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "/"

USE_I18N = False
TIME_ZONE = "UTC"

MAX_FILE_BYTES = 64 * 2**20
DATA_UPLOAD_MAX_MEMORY_SIZE = 8 * 2**20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
DATA_UPLOAD_MAX_NUMBER_FILES = 100

# Static files are served from the packages that own them, so nothing needs collecting.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 600
_plotly = find_spec("plotly")
STATICFILES_DIRS = (
    [("plotly", Path(_plotly.origin).parent / "package_data")] if _plotly and _plotly.origin else []
)

if EMAIL_URL:
    globals().update(env.email_url_config(EMAIL_URL))
EMAIL_TIMEOUT = 30
DEFAULT_FROM_EMAIL: str = env.str("ARRAYCENTER_MAIL_FROM", "") or "arraycenter@localhost"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "arraycenter.web.api.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["arraycenter.web.api.RolePermission"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["arraycenter.web.api.JsonParser"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "arraycenter.web.api.AlwaysJson",
    "DEFAULT_FILTER_BACKENDS": ["arraycenter.web.api.FilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "arraycenter.web.api.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "arraycenter.web.api.explain",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ArrayCenter",
    "DESCRIPTION": "Send `Authorization: Bearer TOKEN`. Times are ISO 8601, in UTC.",
    "VERSION": __version__,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["arraycenter.web.api.RolePermission"],
    # Choices stay inline: as named components, every "state" would collide with the others.
    "POSTPROCESSING_HOOKS": [],
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "/static/arraycenter/icon.svg",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "arraycenter.requests": {"level": "INFO"},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}

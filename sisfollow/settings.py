"""Settings. Whatever an administrator may change comes from the environment: see docs/production.md."""

import logging
import os
import re
import zoneinfo
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
import tzlocal
from django.core.exceptions import ImproperlyConfigured
from django.http.request import split_domain_port

from sis_reliability.version import __version__
from sisfollow import services
from sisfollow.home import data_folder, is_demo, stored_secret

django_stubs_ext.monkeypatch()
env = environ.Env()


def _count(name: str, default: int, least: int = 0) -> int:
    text = env.str(name, "").strip() or str(default)
    if not text.isdecimal() or not least <= int(text) <= 100_000:
        raise ImproperlyConfigured(f"{name} must be a whole number from {least} to 100000, not {text!r}.")
    return int(text)


def _address(name: str, *, with_path: bool = False) -> str:
    """Gives a web address from the environment. A wrong one may hold a password, so the error does not show it."""
    text = env.str(name, "").strip().rstrip("/")
    host = r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?"
    if text and not re.fullmatch(f"https?://{host}" + (r"(/[^\s?#]*)?" if with_path else ""), text):
        raise ImproperlyConfigured(f"{name} must be an address such as https://host.example.com, with no password.")
    return text


def _service(name: str, password_name: str, *schemes: str) -> str:
    """Gives the address of a service from the environment. The demo gets none, so it never touches real data."""
    return "" if DEMO else services.address(name, password_name, *schemes)


PACKAGE = Path(__file__).resolve().parent
# A wheel holds templates, static files and the manual inside the package, a checkout beside it.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent

DEMO = is_demo()
DATA_FOLDER = data_folder()
DATA_FOLDER.mkdir(parents=True, exist_ok=True, mode=0o700)

SECRET_KEY = services.secret("SISFOLLOW_SECRET_KEY") or stored_secret(DATA_FOLDER)
DEBUG = env.bool("SISFOLLOW_DEBUG", False)
DEFAULT_EXCEPTION_REPORTER_FILTER = "sisfollow.debugging.WithoutAddresses"

# The address that users open, and that links in e-mail start with.
SITE_URL = "" if DEMO else _address("SISFOLLOW_URL")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
ALLOWED_HOSTS += [host.strip() for host in env.list("SISFOLLOW_ALLOWED_HOSTS", default=[])]
if SITE_URL:
    ALLOWED_HOSTS.append(split_domain_port(urlsplit(SITE_URL).netloc)[0])
    CSRF_TRUSTED_ORIGINS = [SITE_URL]
HTTPS = not DEMO and (env.bool("SISFOLLOW_HTTPS", False) or SITE_URL.startswith("https:"))
# How many proxies of the company's own stand in front, each adding its caller to X-Forwarded-For.
PROXIES = _count("SISFOLLOW_PROXIES", 1 if HTTPS else 0)

INSTALLED_APPS = [
    "sis_dashboard",
    "sis_exchange",
    "sis_studies",
    "sis_changes",
    "sis_assessment",
    "sis_events",
    "sis_register",
    "sis_core",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "sis_core.web.middleware.RequestLogMiddleware",
    "sis_core.web.middleware.ContentSecurityMiddleware",
    "sis_core.api.errors.ErrorShapeMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "sis_core.web.middleware.ClosedByDefaultMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "sisfollow.urls"
WSGI_APPLICATION = "sisfollow.wsgi.application"
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "sis_core.web.tags", "sis_core.web.components"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "sis_core.web.navigation.frame",
            ],
        },
    }
]

DATABASE_URL = _service(
    "DATABASE_URL", "SISFOLLOW_DATABASE_PASSWORD", "postgres", "postgresql", "psql", "pgsql", "sqlite"
)
REDIS_URL = _service("REDIS_URL", "SISFOLLOW_REDIS_PASSWORD", "redis", "rediss", "redis+socket")
CA_FILE = "" if DEMO else services.ca_file("SISFOLLOW_CA_FILE")

_database: dict[str, Any] = (
    services.database(DATABASE_URL)
    if DATABASE_URL
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": str(DATA_FOLDER / "sisfollow.sqlite3")}
)
if "sqlite" in _database.get("ENGINE", ""):
    # WAL, a timeout and IMMEDIATE only work together: writers then queue instead of failing.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 300,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-32000",
    }
else:
    # A connection whose other end has vanished is given up within a minute.
    _patience = {"connect_timeout": 5, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
    _database["OPTIONS"] = _patience | _database.get("OPTIONS", {})
DATABASES = {"default": {**_database, "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "sis_core.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25  # hours
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_VERBOSE = False
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_DISABLE_ACCESS_LOG = True  # the audit log has the sign-ins
AXES_CLIENT_IP_CALLABLE = "sis_core.web.clients.address_of"
AXES_USERNAME_CALLABLE = "sis_core.web.clients.name_tried"
PASSWORD_RESET_TIMEOUT = 24 * 3600
SESSION_COOKIE_AGE = _count("SISFOLLOW_SESSION_HOURS", 16, least=1) * 3600
CSRF_FAILURE_VIEW = "sis_core.views.faults.stale_form"

OIDC_ISSUER = "" if DEMO else _address("SISFOLLOW_OIDC_ISSUER", with_path=True)
OIDC_LABEL = env.str("SISFOLLOW_OIDC_LABEL", "") or "your company account"
OIDC_RP_CLIENT_ID = os.environ.get("SISFOLLOW_OIDC_CLIENT_ID", "")
OIDC_RP_CLIENT_SECRET = services.secret("SISFOLLOW_OIDC_CLIENT_SECRET")
OIDC_RP_SIGN_ALGO = env.str("SISFOLLOW_OIDC_ALGORITHM", "") or "RS256"
OIDC_RP_SCOPES = "openid email profile"
OIDC_AUTHENTICATION_CALLBACK_URL = "oidc_callback"
OIDC_USE_PKCE = OIDC_TOKEN_USE_BASIC_AUTH = True
OIDC_TIMEOUT = 10
if OIDC_ISSUER and not (OIDC_RP_CLIENT_ID and OIDC_RP_CLIENT_SECRET):
    raise ImproperlyConfigured("SISFOLLOW_OIDC_ISSUER needs SISFOLLOW_OIDC_CLIENT_ID and SISFOLLOW_OIDC_CLIENT_SECRET.")
if OIDC_ISSUER and not re.fullmatch(r"[RPEH]S(256|384|512)|ES256K|EdDSA", OIDC_RP_SIGN_ALGO):
    raise ImproperlyConfigured("SISFOLLOW_OIDC_ALGORITHM must be one such as RS256, PS256, ES256, EdDSA or HS256.")
if OIDC_ISSUER and max(map(ord, OIDC_RP_CLIENT_SECRET)) > 255:
    raise ImproperlyConfigured("SISFOLLOW_OIDC_CLIENT_SECRET must have only Latin characters. Copy it again.")
if OIDC_ISSUER and not find_spec("mozilla_django_oidc"):
    raise ImproperlyConfigured("SISFOLLOW_OIDC_ISSUER needs the extra: pip install 'sisfollow[oidc]'")

# Cookies ignore ports, so the demo and real data on one machine need different names.
SESSION_COOKIE_NAME = "sisfollow_demo" if DEMO else "sisfollow"
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # a test campaign posts a few fields for each tag

if HTTPS:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    # The port that the request came to speaks no TLS.
    SECURE_SSL_HOST = SITE_URL.removeprefix("https://") if SITE_URL.startswith("https:") else None
    MIDDLEWARE.insert(0, "sis_core.web.proxies.explain_missing_scheme")
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

_mail = _service("EMAIL_URL", "SISFOLLOW_EMAIL_PASSWORD", "smtp+tls", *env.EMAIL_SCHEMES)
MAIL_CONFIGURED = bool(_mail)
if MAIL_CONFIGURED:
    vars().update(services.mail(_mail))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("SISFOLLOW_MAIL_FROM", "sisfollow@localhost")

LANGUAGE_CODE = "en"
USE_I18N = False
TIME_ZONE = env.str("SISFOLLOW_TIME_ZONE", "") or tzlocal.get_localzone_name() or "UTC"
try:
    zoneinfo.ZoneInfo(TIME_ZONE)
except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
    raise ImproperlyConfigured(f"SISFOLLOW_TIME_ZONE must be a name such as Europe/Oslo, not {TIME_ZONE!r}.") from None
FORMAT_MODULE_PATH = "sisfollow.formats"

STATIC_URL = "/static/"
MANUAL = ASSETS / "docs"
STATICFILES_DIRS = [ASSETS / "static", ("manual", MANUAL / "images")]
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.FileSystemFinder",
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "sis_core.web.plotly_finder.PlotlyFinder",
]
WHITENOISE_USE_FINDERS = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "sis_core.api.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["sis_core.api.parsing.StrictJsonParser"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "sis_core.api.parsing.AlwaysJson",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "sis_core.api.schema.OperationSchema",
    "EXCEPTION_HANDLER": "sis_core.api.errors.handle",
    "SCHEMA_COERCE_PATH_PK": True,
    "UNICODE_JSON": False,  # so that no client has to guess the encoding
}
SPECTACULAR_SETTINGS = {
    "TITLE": "sisfollow",
    "VERSION": __version__,
    "DESCRIPTION": (
        "Send `Authorization: Token ...` with each request. Rates are per hour, times are hours, and a month is 730 "
        "hours. Records refer to each other by name. A change needs the `version` that you read, and `why` you make it."
    ),
    "OAS_VERSION": "3.1.0",
    "COMPONENT_SPLIT_PATCH": False,
    "POSTPROCESSING_HOOKS": [],
    "SORT_OPERATIONS": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {
        "deepLinking": True,
        "docExpansion": "none",
        "defaultModelsExpandDepth": -1,
        "tryItOutEnabled": True,
        "validatorUrl": None,
    },
}

CELERY_BROKER_URL, CELERY_BROKER_USE_SSL = services.broker(REDIS_URL, CA_FILE)
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# The sweeper replaces lost messages, so Redis need not track those being worked on. That also spares a visibility
# timeout, and a fault in kombu 5.7 that ends a worker if Redis goes away in mid-job.
CELERY_BROKER_TRANSPORT_OPTIONS = {"ack_emulation": False, "socket_connect_timeout": 2, "socket_timeout": 10}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# A job needs only the database to finish.
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 30
# A worker that names no queue serves them all.
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in ("assessments", "files", "studies", "trends", "chores")}
CELERY_TASK_DEFAULT_QUEUE = "chores"
CELERY_BEAT_SCHEDULER = "sis_core.jobs.celery_parts:ChoreScheduler"

LOG_FOLDER = DATA_FOLDER / "logs"
LOG_DAYS = _count("SISFOLLOW_LOG_DAYS", 90)
_level = (env.str("SISFOLLOW_LOG_LEVEL", "") or "WARNING").upper()
if _level not in logging.getLevelNamesMapping():
    raise ImproperlyConfigured(f"SISFOLLOW_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR, not {_level!r}.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}[{process}]: {message}", "style": "{"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "plain", "level": _level},
        "file": {"class": "sis_core.logs.DailyFile", "formatter": "plain", "level": "INFO", "folder": LOG_FOLDER},
    },
    "root": {"handlers": ["stderr", "file"] if LOG_DAYS else ["stderr"], "level": "WARNING"},
    "loggers": {
        "sis_core": {"level": "DEBUG" if _level == "DEBUG" else "INFO"},
        "django": {"handlers": [], "level": "WARNING"},
        # The request log has the 4xx answers. Axes would write what was typed as a username, which may be a password.
        **{name: {"level": "ERROR"} for name in ("django.request", "axes", "waitress.queue")},
    },
}

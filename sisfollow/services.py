"""Settings for the database, Redis and mail. An address may hold a password, so no error shows it."""

import os
import re
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

HOST = r"(\[[\w:.%]+\]|[^\s:@,\[\]]*)(:\d{0,5})?"
# Where an @ belongs to an option, as in ?user=name@company, and does not end a password.
OPTION_WITH_AT = r"[?&](user|password|application_name|options|host|passfile|ssl\w+)=[^&]*@"
WITHOUT_A_SERVER = ("sqlite", "consolemail", "filemail", "memorymail", "dummymail")
SMTP = "django.core.mail.backends.smtp.EmailBackend"
TLS_PORT = 465
STARTTLS_PORTS = (25, 587, 2525, 2587)
CERTIFICATE_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


class Broker(NamedTuple):
    url: str
    tls: Mapping[str, object] | None


def secret(name: str) -> str:
    """Gives a key or a password from the environment, exactly as it is written."""
    text = os.environ.get(name, "")
    if re.search("[\ud800-\udfff]", text):
        raise ImproperlyConfigured(f"{name} must be text in UTF-8.")
    return text


def ca_file(name: str) -> str:
    """Gives the path of the company's certificate authorities, or "" if none is named."""
    path = os.environ.get(name, "").strip()
    if path:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
        except OSError:
            raise ImproperlyConfigured(f"{name} must name a readable file of certificates in PEM form.") from None
    return path


def address(name: str, password_name: str, *schemes: str) -> str:
    """Gives a service's address from the environment, with its user and password escaped, or "" if there is none."""
    text = secret(name).strip()
    if not text:
        return ""
    scheme, separator, rest = text.partition("://")
    if not separator or scheme not in schemes:
        raise ImproperlyConfigured(f"{name} must start with {schemes[0]}://")
    if scheme in WITHOUT_A_SERVER:
        return text
    with _readable(name):
        user, password, place = _split(rest)
    password = quote(secret(password_name), safe="") or quote(password, safe="%")
    credentials = quote(user, safe="%") + (f":{password}" if password else "")
    return f"{scheme}://{credentials}@{place}" if credentials else f"{scheme}://{place}"


def database(url: str) -> dict[str, Any]:
    with _readable("DATABASE_URL"):
        config: dict[str, Any] = Env.db_url_config(url)
    if "postgresql" in config["ENGINE"]:
        config["ENGINE"] = "sisfollow.postgresql"
    return config


def broker(url: str, authorities: str) -> Broker:
    """Gives what Celery needs to reach Redis. Left alone, it would accept any certificate."""
    with _readable("REDIS_URL"):
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query))
        is_numbered = parts.scheme == "redis+socket" or re.fullmatch(r"/?\d*", parts.path)
        if not is_numbered or parts.port == 0 or "password" in options:
            raise ValueError
    if parts.scheme != "rediss":
        return Broker(url or "memory://", None)
    # Options for TLS that stayed in the address would replace all of ours.
    given = {key: options.pop(key) for key in list(options) if key.startswith("ssl_")}
    check = CERTIFICATE_CHECKS.get(given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if check is None:
        raise ImproperlyConfigured("REDIS_URL must have required, optional or none as its ssl_cert_reqs.")
    checks_name = check != ssl.CERT_NONE and given.get("ssl_check_hostname", "").lower() != "false"
    tls = {"ssl_ca_certs": authorities or None, **given, "ssl_cert_reqs": check, "ssl_check_hostname": checks_name}
    return Broker(parts._replace(query=urlencode(options)).geturl(), tls)


def mail(url: str) -> dict[str, object]:
    """Gives Django's mail settings. django-environ alone takes smtps for STARTTLS, which port 465 does not speak."""
    with _readable("EMAIL_URL"):
        config: dict[str, object] = Env.email_url_config(url)
    if config["EMAIL_BACKEND"] != SMTP:
        return config
    config["EMAIL_BACKEND"] = "sisfollow.smtp.EmailBackend"
    port = config["EMAIL_PORT"]
    if port == TLS_PORT or (url.startswith("smtps:") and port not in STARTTLS_PORTS):
        config |= {"EMAIL_USE_SSL": True, "EMAIL_USE_TLS": False, "EMAIL_PORT": port or TLS_PORT}
    return config


def _split(rest: str) -> tuple[str, str, str]:
    """Gives the user, the password and what follows them. A password may hold /, ? and # unescaped."""
    option = re.search(OPTION_WITH_AT, rest)
    end = rest.rfind("@", 0, option.start() if option else len(rest))
    credentials, place = rest[: max(end, 0)], rest[end + 1 :]
    user, _, password = credentials.partition(":")
    hosts = re.split("[/?]", place)[0]
    # With a@b/c@d either b or d may be the host, and a guess could send the password to the wrong one.
    is_ambiguous = re.search("[/?#]", user) or re.search("@.*[/?#]", password)
    if is_ambiguous or "#" in place or not re.fullmatch(f"{HOST}(,{HOST})*", hosts):
        raise ValueError
    return user, password, place


@contextmanager
def _readable(name: str) -> Iterator[None]:
    """Replaces a parser's error, which quotes the address."""
    try:
        yield
    except ValueError:
        raise ImproperlyConfigured(
            f"{name} must have the form SCHEME://USER:PASSWORD@HOST:PORT/NAME, and Redis has a number for its NAME. "
            "In a password, write @ as %40, / as %2F, ? as %3F, # as %23 and % as %25."
        ) from None

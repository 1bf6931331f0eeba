"""The authorization code flow with PKCE, by mozilla-django-oidc, with discovery and the checks that it leaves out."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qs, urlsplit

import jwt
import requests
from django.conf import settings
from django.core.cache import cache
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponseRedirect
from mozilla_django_oidc.auth import OIDCAuthenticationBackend
from mozilla_django_oidc.views import OIDCAuthenticationRequestView

from sis_core.errors import Refusal

log = logging.getLogger(__name__)

DISCOVERED = {
    "OIDC_OP_AUTHORIZATION_ENDPOINT": "authorization_endpoint",
    "OIDC_OP_TOKEN_ENDPOINT": "token_endpoint",
    "OIDC_OP_USER_ENDPOINT": "userinfo_endpoint",
    "OIDC_OP_JWKS_ENDPOINT": "jwks_uri",
}
CLOCKS_MAY_DIFFER_SECONDS = 60


def send_to_provider(request: HttpRequest) -> HttpResponseRedirect:
    with _as_refusal():
        response: HttpResponseRedirect = _Start.as_view()(request)
    return response


def address_and_state(request: HttpRequest) -> tuple[str, str]:
    """Starts a sign-in, and gives the provider's address for it and the state that its answer will carry."""
    with _as_refusal():
        address = _Start(request=request).get(request).url
    return address, parse_qs(urlsplit(address).query)["state"][0]


def verified_claims(request: HttpRequest) -> dict[str, object]:
    """Gives what the provider vouches for, in answer to a request that this browser made. An answer works once."""
    states = request.session.get("oidc_states", {})
    asked = states.pop(request.GET.get("state", ""), None)
    if asked is None:
        raise Refusal("This sign-in was not started here, or is over. Start again from the sign-in page.")
    request.session["oidc_states"] = states
    if not request.GET.get("code"):
        raise Refusal("The company's sign-in service did not let you in.")
    with _as_refusal():
        return dict(_Exchange().authenticate(request, nonce=asked["nonce"], code_verifier=asked["code_verifier"]))


def _provider() -> dict[str, Any]:
    """Gives the provider's discovery document, which is kept for an hour."""

    def discover() -> dict[str, object]:
        answer = requests.get(f"{settings.OIDC_ISSUER}/.well-known/openid-configuration", timeout=settings.OIDC_TIMEOUT)
        answer.raise_for_status()
        if answer.json()["issuer"].rstrip("/") != settings.OIDC_ISSUER:
            raise SuspiciousOperation(f"It calls itself {answer.json()['issuer']!r}")
        return dict(answer.json())

    return cache.get_or_set(f"oidc:{settings.OIDC_ISSUER}", discover, 3600) or {}


def _setting(name: str, *default: Any) -> Any:
    return _provider().get(DISCOVERED[name]) if name in DISCOVERED else getattr(settings, name, *default)


class _Start(OIDCAuthenticationRequestView):
    get_settings = staticmethod(_setting)


class _Exchange(OIDCAuthenticationBackend):
    """Turns a code into claims, and no more: it is not one of the authentication backends."""

    get_settings = staticmethod(_setting)

    def get_payload_data(self, token: str, key: Any) -> dict[str, object]:
        if not settings.OIDC_RP_SIGN_ALGO.startswith("HS"):
            # The library fetches keys only for RS and ES, and ties an RSA key that names no algorithm to RS256.
            key = (key if isinstance(key, jwt.PyJWK) else self.retrieve_matching_jwk(token)).key
        return jwt.decode(
            token,
            key,
            algorithms=[settings.OIDC_RP_SIGN_ALGO],
            audience=settings.OIDC_RP_CLIENT_ID,
            issuer=_provider()["issuer"],
            leeway=CLOCKS_MAY_DIFFER_SECONDS,
            options={"require": ["exp", "sub"]},
        )

    def get_or_create_user(self, access_token: str, id_token: str, payload: dict[str, Any]) -> dict[str, object]:
        has_subject = 0 < len(payload["sub"]) <= 255
        issued_to = payload.get("azp", self.OIDC_RP_CLIENT_ID)
        if not has_subject or issued_to != self.OIDC_RP_CLIENT_ID:
            raise jwt.InvalidTokenError("It has no subject, or was issued to another client")
        has_username = "preferred_username" in payload
        has_name = any(payload.get(claim) for claim in ("name", "given_name", "family_name"))
        if (has_username and has_name) or not self.OIDC_OP_USER_ENDPOINT:
            return payload
        try:
            about = self.get_userinfo(access_token, id_token, payload)
        except requests.RequestException:
            if has_username:  # enough to sign in with
                return payload
            raise
        return about | payload if about.get("sub") == payload["sub"] else payload


def _without_secret(text: str) -> str:
    """Gives a provider's words without the client secret, which its error may repeat."""
    return text.replace(settings.OIDC_RP_CLIENT_SECRET, "***")


@contextmanager
def _as_refusal() -> Iterator[None]:
    """Turns a fault of the provider, or of its answer, into a refusal, and logs the cause."""
    try:
        yield
    except requests.RequestException as error:
        log.warning("The OpenID Connect provider failed: %s", _without_secret(str(error)))
        raise Refusal("The company's sign-in service cannot be used just now. The server's log says why.") from error
    except (jwt.PyJWTError, SuspiciousOperation, LookupError, TypeError, AttributeError) as error:
        log.warning("The OpenID Connect provider's answer was refused: %r", error)
        raise Refusal("The answer of the company's sign-in service is not valid. The server's log says why.") from error

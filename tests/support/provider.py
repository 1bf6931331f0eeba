"""A small OpenID Connect provider on loopback. It signs in whoever `person` describes, without asking."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT, SECRET = "sisfollow", "a-test-secret"


def new_key():
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


class Provider(HTTPServer):
    def __init__(self, key):
        super().__init__(("127.0.0.1", 0), Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}/company"
        self.published_key = self.signing_key = key
        self.person = {"sub": "4711", "preferred_username": "newcomer", "email": "newcomer@plant.example"}
        self.user_info = {}
        self.algorithm, self.about_key = "RS256", {"alg": "RS256"}
        self.grants = {}
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        match address.path.removeprefix("/company/"):
            case ".well-known/openid-configuration":
                paths = {"authorization_endpoint": "authorize", "token_endpoint": "token"}
                paths |= {"jwks_uri": "keys", "userinfo_endpoint": "me"}
                self.answer({"issuer": provider.issuer} | {k: f"{provider.issuer}/{v}" for k, v in paths.items()})
            case "keys":
                key = jwt.get_algorithm_by_name(provider.algorithm).to_jwk(
                    provider.published_key.public_key(), as_dict=True
                )
                self.answer({"keys": [key | {"kid": "1"} | provider.about_key]})
            case "me":
                self.answer(provider.user_info)
            case "authorize":
                code, asked = secrets.token_hex(8), dict(parse_qsl(address.query))
                provider.grants[code] = asked
                back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
                self.answer({}, 302, Location=back)

    def do_POST(self):
        provider, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked = provider.grants.pop(form["code"], {})
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).rstrip(b"=")
        credentials = "Basic " + base64.b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
        given = (challenge.decode(), form["redirect_uri"], self.headers["Authorization"])
        if given != (asked.get("code_challenge"), asked.get("redirect_uri"), credentials):
            return self.answer({"error": "invalid_grant"}, 400)
        claims = {"iss": provider.issuer, "aud": CLIENT, "exp": int(time.time()) + 60, "nonce": asked["nonce"]}
        token = jwt.encode(claims | provider.person, provider.signing_key, provider.algorithm, {"kid": "1"})
        return self.answer({"id_token": token, "access_token": "opaque", "token_type": "Bearer"})

    def answer(self, content, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *arguments):
        pass

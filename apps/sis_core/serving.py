"""The built-in server: waitress, with the embedded workers unless Redis is configured."""

import signal
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable

import waitress
from django.conf import settings
from django.core.wsgi import get_wsgi_application

from sis_core.errors import Refusal
from sis_core.jobs.embedded import Supervisor

EVERY_INTERFACE = ("0.0.0.0", "::", "*")


def add_port_argument(parser: ArgumentParser) -> None:
    def port(text: str) -> int:
        if not text.isdecimal() or int(text) > 65535:
            raise ArgumentTypeError("expected a number from 0 to 65535")
        return int(text)

    parser.add_argument("--port", type=port, default=8000, help="default 8000; 0 takes a free one")


def serve(host: str, port: int, greet: Callable[[str], None]) -> None:
    """Serve until interrupted. `greet` gets the address once it is listening."""
    shown = "127.0.0.1" if host in EVERY_INTERFACE else f"[{host}]" if ":" in host else host
    settings.ALLOWED_HOSTS.append(shown)
    try:
        server = waitress.create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            # Writers wait their turn behind an import, and must leave threads over for the readers.
            threads=32,
            clear_untrusted_proxy_headers=settings.SECURE_PROXY_SSL_HEADER is None,
        )
    except (OSError, ValueError) as error:
        raise Refusal(f"Cannot listen on {host}:{port}: {error}. Choose another with --port.") from error
    supervisor = None if settings.REDIS_URL else Supervisor()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        if supervisor:
            supervisor.start()
        bound_port = getattr(server, "effective_port", None) or server.effective_listen[0][1]
        greet(f"http://{shown}:{bound_port}/")
        sys.stdout.flush()
        server.run()
    finally:
        if supervisor:
            supervisor.stop()

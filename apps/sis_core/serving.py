"""Starting the long-running processes. The built-in server is waitress, with embedded workers unless there is Redis."""

import gc
import logging
import signal
import sys
import time
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable

import waitress
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import DatabaseError, InterfaceError, connection
from django.urls import get_resolver

from sis_core.database import is_outage, migrate_if_needed
from sis_core.errors import Refusal
from sis_core.jobs import Queue
from sis_core.jobs.embedded import Supervisor
from sis_core.listening import bound_sockets
from sis_core.services import accounts

log = logging.getLogger(__name__)

WAIT_FOR_DATABASE_SECONDS = 60
EVERY_INTERFACE = ("0.0.0.0", "::", "*")


def add_port_argument(parser: ArgumentParser) -> None:
    def port(text: str) -> int:
        if not text.isdecimal() or int(text) > 65535:
            raise ArgumentTypeError("expected a number from 0 to 65535")
        return int(text)

    parser.add_argument("--port", type=port, default=8000, help="default 8000; 0 takes a free one")


def prepare_process() -> None:
    """Waits for the database and upgrades it, or ends the process with the reason.

    It is for gunicorn, a Celery worker and beat, which may all start at once and before the database is up.
    """
    deadline = time.monotonic() + WAIT_FOR_DATABASE_SECONDS
    while True:
        try:
            migrate_if_needed()
            accounts.refuse_demo_accounts()
            return
        except (Refusal, DatabaseError, InterfaceError) as error:
            if not is_outage(error) or time.monotonic() > deadline:
                sys.exit(f"sisfollow: {error}")  # Celery would log any other exception and carry on
            log.warning("Waiting for the database: %s", error)
        finally:
            connection.close()  # the process is about to fork
        time.sleep(2)


def warm_up() -> None:
    """Loads the pages' code before the first request, and spares the collector from going through it ever again."""
    get_resolver().reverse_dict  # noqa: B018
    gc.freeze()
    gc.set_threshold(3000, 20, 20)  # often and briefly, so that no single page pays for many before it


def serve(host: str, port: int, greet: Callable[[str], None]) -> None:
    """Serves until interrupted. `greet` gets the address once it is listening."""
    if host in EVERY_INTERFACE:
        shown = "127.0.0.1"
    elif ":" in host:
        shown = f"[{host}]"
    else:
        shown = host
    settings.ALLOWED_HOSTS.append(shown)
    try:
        server = waitress.create_server(
            get_wsgi_application(),
            sockets=bound_sockets(host, port),
            # Writers wait their turn behind an import, and must leave threads over for the readers.
            threads=32,
            clear_untrusted_proxy_headers=not (settings.PROXIES or settings.HTTPS),
        )
    except (OSError, ValueError) as error:
        raise Refusal(f"Cannot listen on {host}:{port}: {error}. Choose another with --port.") from error
    supervisor = Supervisor([] if settings.REDIS_URL else Queue)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        supervisor.start()
        warm_up()
        bound_port = getattr(server, "effective_port", None) or server.effective_listen[0][1]
        greet(f"http://{shown}:{bound_port}/")
        sys.stdout.flush()
        server.run()
    finally:
        supervisor.stop()

from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from sis_core import serving
from sis_core.commands import DataCommand
from sis_core.services import accounts


class Command(DataCommand):
    help = "Serve your own data."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="default 127.0.0.1: this machine only")
        serving.add_port_argument(parser)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        accounts.refuse_demo_accounts()
        if settings.REDIS_URL:
            self.note("REDIS_URL is set, so jobs wait for Celery workers: celery -A sisfollow worker")
        if host in serving.EVERY_INTERFACE:
            self.note("Other machines must use a name or address that SISFOLLOW_ALLOWED_HOSTS lists.")
        serving.serve(host, port, self.greet)

    def greet(self, address: str) -> None:
        self.stdout.write(f"sisfollow is at {address}  (data in {settings.DATA_FOLDER}; Ctrl-C stops it)")
        if settings.HTTPS:
            host = settings.SITE_URL.partition("://")[2] or "YOUR-HOST"
            address = f"https://{host}/"
            self.stdout.write(f"That address is for your proxy, which ends TLS. Users open {address}")
        if not accounts.has_administrator():
            self.stdout.write("There is no administrator yet. Open this link, which works once, to become the first:")
            self.stdout.write(f"  {address}setup/?key={accounts.setup_key()}")

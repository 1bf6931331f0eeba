from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.utils import timezone

from sis_assessment.services import assessing
from sis_core import serving
from sis_core.commands import DataCommand
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import ChangeSet, Facility
from sis_dashboard.demo import ACCOUNTS, PASSWORD, build_demo


class Command(DataCommand):
    help = "Serve made-up facilities from a data folder of their own, to this machine only."

    def add_arguments(self, parser: ArgumentParser) -> None:
        serving.add_port_argument(parser)
        parser.add_argument("--reset", action="store_true", help="throw away what was changed in the demo")

    def handle(self, *args: Any, port: int, reset: bool, **options: Any) -> None:
        if not settings.DEMO:  # its known passwords must never reach real data
            raise Refusal("Start the demo with `sisfollow demo`.")
        built = ChangeSet.objects.exclude(facility=None).order_by("pk").first()
        if built and (reset or (timezone.localdate(built.at) < today() and not self.was_changed())):
            call_command("flush", interactive=False, verbosity=0)
            built = None
        if built is None:
            self.note("Making up four facilities with ten years of history…")
            build_demo()
            self.last_built.write_text(str(self.latest_change()))
        elif timezone.localdate(built.at) < today():
            self.note("The demo keeps your earlier changes. With --reset it starts afresh, with history up to today.")
        for facility in Facility.objects.all():  # so that the first page is complete
            assessing.assess(facility)
            if built is None:
                assessing.update_trend(facility)
        serving.serve("127.0.0.1", port, self.greet)

    @property
    def last_built(self) -> Path:
        return settings.DATA_FOLDER / "last-built-change"

    def latest_change(self) -> int | None:
        return ChangeSet.objects.exclude(facility=None).values_list("pk", flat=True).first()

    def was_changed(self) -> bool:
        return not self.last_built.exists() or self.last_built.read_text() != str(self.latest_change())

    def greet(self, address: str) -> None:
        self.stdout.write(f"The sisfollow demo is at {address}  (Ctrl-C stops it)")
        self.stdout.write(f"Sign in with the password {PASSWORD} as:")
        for name, (_, purpose) in ACCOUNTS.items():
            self.stdout.write(f"  {name:<12} {purpose}")

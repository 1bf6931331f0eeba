from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from sis_core.jobs import Queue, embedded
from sis_core.jobs.registry import chores


class Command(BaseCommand):
    help = "Run the jobs of one queue. `serve` starts this itself."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("queue", choices=list(Queue))

    def handle(self, *args: Any, queue: str, **options: Any) -> None:
        chores()  # loads every handler now, so that the first job does not wait for it
        embedded.work(queue)

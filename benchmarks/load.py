"""Times how soon a review shows on the manager's page, then has 20 users browse and review during an import.

    python benchmarks/load.py [--scale 10] [--seconds 60]

It starts `sisfollow serve` on loopback, on a temporary SQLite database or the PostgreSQL database in DATABASE_URL.
With REDIS_URL as well, it starts gunicorn, the Celery workers and beat, by the commands in docker-compose.yml.
"""

import csv
import os
import random
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import yaml
from facility_tables import write_facility
from importing import MANAGE, run
from installed import arguments, installed, member

USERS = 20
BROWSED = ["", "barriers/", "rates/", "review/", "notifications/", "tests/", "due/", "open/", "tags/?q=esv"]
CSRF = "a" * 32


class Browser:
    def __init__(self, address: str, user: Any) -> None:
        from django.conf import settings
        from django.test import Client

        client = Client()
        client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
        session = client.cookies[settings.SESSION_COOKIE_NAME].value
        self.address, self.opener = address, build_opener(ProxyHandler({}))
        cookies = f"{settings.SESSION_COOKIE_NAME}={session}; {settings.CSRF_COOKIE_NAME}={CSRF}"
        self.opener.addheaders = [("Cookie", cookies), ("X-CSRFToken", CSRF)]

    def open(self, path: str, form: dict[str, Any] | None = None) -> tuple[str, str]:
        """The address it ends on, and the page. Any status but 200 raises."""
        with self.opener.open(Request(self.address + path, form and urlencode(form).encode()), timeout=400) as answer:
            return answer.url, answer.read().decode()

    def review(self, code: str, pk: int, classification: str) -> bool:
        """False if an import changed the notification after it was opened, so that the user has to look again."""
        path = f"f/{code}/review/{pk}/"
        version = re.search(r'name="opened_version" value="(\d+)"', self.open(path)[1])
        form = {"classification": classification, "correction_factor": "1.0", "why": "Benchmark"}
        url, page = self.open(path, form | {"opened_version": version and version[1]})
        assert "/notifications/" in url or "after you opened it" in page, f"the review of {pk} was refused"
        return "/notifications/" in url


def commands(port: int) -> list[list[str]]:
    if not os.environ.get("REDIS_URL"):
        return [[sys.executable, str(MANAGE), "serve", "--port", str(port)]]
    services = yaml.safe_load((MANAGE.parent / "docker-compose.yml").read_text())["services"].values()
    lines = (service["command"] for service in services if "build" in service)
    return [[sys.executable, "-m", *line.replace("0.0.0.0:8000", f"127.0.0.1:{port}").split()] for line in lines]


@contextmanager
def serving() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands(port)]
    try:
        while not is_listening(port):
            assert all(process.poll() is None for process in processes), "the server did not start"
            time.sleep(0.5)
        time.sleep(3 * len(processes))  # for the workers to start too
        yield f"http://127.0.0.1:{port}/"
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:  # Celery lets a running job finish, unless told again
                process.send_signal(signal.SIGQUIT)
                process.wait()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until_current(manager: Browser) -> None:
    deadline = time.monotonic() + 300
    while re.search("out of date|There are no figures", manager.open("status/")[1]):
        assert time.monotonic() < deadline, "the assessment never came"
        time.sleep(0.25)


def review_delay(address: str, facility: Any, notes: list[int]) -> None:
    operator, manager = (Browser(address, member(facility, role, role)) for role in ("operator", "viewer"))
    wait_until_current(manager)
    delays = []
    for pk in notes:
        start = time.perf_counter()
        assert operator.review(facility.code, pk, "DU")
        wait_until_current(manager)
        delays.append(time.perf_counter() - start)
    print(f"a review shows after {np.median(delays):.1f} s (median of {len(delays)}), at most {max(delays):.1f} s")


def next_notifications(facility: Any, notes: list[int], file: Path) -> Path:
    """A list from the maintenance system: these with new texts and their old class, and 5,000 new ones."""
    from sis_events.models import Notification

    stamp = time.time_ns()
    known = list(Notification.objects.filter(pk__in=notes).values_list("name", "tag__name", "date"))
    new = [(f"{stamp}-{number}", *known[number % len(known)][1:]) for number in range(5000)]
    with file.open("w", newline="") as output:
        rows = ([*row, f"Paint damaged, list {stamp}", "non-critical"] for row in known + new)
        csv.writer(output).writerows([["notification", "tag", "date", "text", "classification"], *rows])
    return file


def crowd(address: str, facility: Any, notes: list[int], seconds: int) -> None:
    """Meanwhile imports alternate: a list that changes the very notifications under review, and a new facility."""
    from django.conf import settings

    from sis_events.models import Notification

    browsers = [Browser(address, member(facility, f"user-{number}", "operator")) for number in range(USERS)]
    reviewed: list[int] = []
    pages: list[float] = []
    reviews: list[float] = []
    imported = threading.Event()

    def work(number: int) -> None:
        chance, own = random.Random(number), notes[number::USERS]
        while not imported.is_set():
            start = time.perf_counter()
            if own and chance.random() < 0.25:
                if browsers[number].review(facility.code, own[-1], "degraded"):
                    reviewed.append(own.pop())
                reviews.append(time.perf_counter() - start)
            else:
                browsers[number].open(f"f/{facility.code}/{chance.choice(BROWSED)}")
                pages.append(time.perf_counter() - start)
            time.sleep(chance.uniform(0.5, 3))

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(USERS) as pool:
        tables = write_facility(Path(folder) / "tables", 1, seed=2)
        end = time.monotonic() + seconds
        working = [pool.submit(work, number) for number in range(USERS)]
        try:
            while time.monotonic() < end:
                listed = next_notifications(facility, notes, Path(folder) / "notifications.csv")
                for path, code in ((listed, facility.code), (tables, f"NEW-{time.time_ns()}")):
                    print(f"import into {code}: {run(settings.DATA_FOLDER, 'import', path, '--facility', code)}")
        finally:
            imported.set()
    errors = [error for each in working if (error := each.exception())]
    kept = Notification.objects.filter(pk__in=reviewed, classification="degraded").count()
    print(f"{len(pages)} pages, 95th percentile {np.percentile(pages, 95):.2f} s")
    print(
        f"{len(reviewed)} reviews, the slowest {max(reviews):.1f} s; {len(reviews) - len(reviewed)} had to look again"
    )
    print(f"{len(reviewed) - kept} lost; {len(errors)} errors {errors[:3]}")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="how long the users work; 0 leaves that out")
    given = parser.parse_args()
    with installed(given.scale, given.home) as made, serving() as served:
        from sis_events.models import Notification

        minor = Notification.objects.filter(facility=made, classification="non-critical").order_by("pk")
        ids = list(minor.values_list("pk", flat=True)[:2010])
        review_delay(served, made, ids[:10])
        if given.seconds:
            crowd(served, made, ids[10:], given.seconds)

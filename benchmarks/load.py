"""Times how soon a review shows on the manager's page, then has 20 users browse and review during an import.

    python benchmarks/load.py [--scale 10] [--seconds 60]

It starts `sisfollow serve` on loopback, on a temporary SQLite database or the PostgreSQL database in DATABASE_URL.
"""

import random
import re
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

    def review(self, code: str, pk: int, classification: str) -> None:
        path = f"f/{code}/review/{pk}/"
        version = re.search(r'name="opened_version" value="(\d+)"', self.open(path)[1])
        form = {"classification": classification, "correction_factor": "1.0", "why": "Benchmark"}
        url, _ = self.open(path, form | {"opened_version": version and version[1]})
        assert "/notifications/" in url, f"the review of {pk} was refused"


@contextmanager
def serving() -> Iterator[str]:
    with subprocess.Popen(
        [sys.executable, MANAGE, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"http://\S+/", server.stdout.readline() if server.stdout else "")
            assert address, "the server did not start"
            yield address[0]
        finally:
            server.terminate()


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
        operator.review(facility.code, pk, "DU")
        wait_until_current(manager)
        delays.append(time.perf_counter() - start)
    print(f"a review shows after {np.median(delays):.1f} s (median of {len(delays)}), at most {max(delays):.1f} s")


def crowd(address: str, facility: Any, notes: list[int], seconds: int) -> None:
    from django.conf import settings

    from sis_events.models import Notification

    browsers = [Browser(address, member(facility, f"user-{number}", "operator")) for number in range(USERS)]
    reviewed: list[int] = []
    pages: list[float] = []
    reviews: list[float] = []
    imported = threading.Event()

    def work(number: int) -> None:
        chance, own = random.Random(number), notes[number::USERS]
        while time.monotonic() < end or not imported.is_set():
            start = time.perf_counter()
            if own and chance.random() < 0.25:
                browsers[number].review(facility.code, own[-1], "degraded")
                reviewed.append(own.pop())
                reviews.append(time.perf_counter() - start)
            else:
                browsers[number].open(f"f/{facility.code}/{chance.choice(BROWSED)}")
                pages.append(time.perf_counter() - start)
            time.sleep(chance.uniform(0.5, 3))

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(USERS) as pool:
        tables = write_facility(Path(folder), 1, seed=2)
        end = time.monotonic() + seconds
        working = [pool.submit(work, number) for number in range(USERS)]
        try:
            while time.monotonic() < end:
                took = run(settings.DATA_FOLDER, "import", tables, "--facility", f"NEW-{time.time_ns()}")
                print(f"import meanwhile: {took}")
        finally:
            imported.set()
    errors = [error for each in working if (error := each.exception())]
    kept = Notification.objects.filter(pk__in=reviewed, classification="degraded").count()
    print(f"{len(pages)} pages, 95th percentile {np.percentile(pages, 95):.2f} s")
    print(f"{len(reviewed)} reviews, the slowest {max(reviews):.1f} s")
    print(f"{len(reviewed) - kept} lost; {len(errors)} errors {errors[:3]}")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="how long the users work; 0 leaves that out")
    given = parser.parse_args()
    with installed(given.scale, given.home) as made, serving() as served:
        from sis_events.models import Notification

        minor = Notification.objects.filter(facility=made, classification="non-critical").order_by("pk")
        ids = list(minor.values_list("pk", flat=True)[:2005])
        review_delay(served, made, ids[:5])
        if given.seconds:
            crowd(served, made, ids[5:], given.seconds)

"""Times the job that learns from a facility's reviews, and the queue's pages beside it.

    python benchmarks/learning.py [--reviews 200000] [--waiting 5000] [--home FOLDER]

No two texts are the same: each is one of the tests' made-up texts with some twenty words and figures around it.
"""

import csv
import random
import resource
import string
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from installed import arguments, installed, member

TEXTS = Path(__file__).resolve().parents[1] / "tests" / "data" / "texts" / "model-labelled.csv"
FILLING = "reported by night shift see work order raised vendor informed area deck north permit parts ordered checked"
REPEATS = 10


def notifications(tags: list[int], reviews: int, waiting: int) -> Iterator[Any]:
    from sis_events.models import Notification

    chance = random.Random(1)
    with TEXTS.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    weights = [0.1 if row["class"] in ("DU", "DD") else 1 for row in rows]
    rare = ["".join(chance.choices(string.ascii_lowercase, k=chance.randint(4, 9))) for _ in range(30_000)]
    for number, row in enumerate(chance.choices(rows, weights, k=reviews + waiting)):
        words = [*chance.choices(FILLING.split(), k=chance.randint(5, 25)), *chance.choices(rare, k=2)]
        day = date(2021, 1, 1) + timedelta(chance.randrange(1500))
        yield Notification(
            name=f"L-{number}",
            tag_id=chance.choice(tags),
            date=day,
            repaired=day,
            text=f"{row['text']}. {' '.join(words)} {chance.randrange(10**7)}",
            classification=row["class"] if number < reviews else "",
            failure_mode=chance.choice(["SER", "STD", "ELU", "OTH"]) if number < reviews else "",
        )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--reviews", type=int, default=200_000)
    parser.add_argument("--waiting", type=int, default=5000)
    parser.add_argument("--pages-only", action="store_true", help="use what an earlier run with this --home learnt")
    parser.set_defaults(scale=0.2)
    options = parser.parse_args()
    with installed(options.scale, options.home) as facility:
        from django.test import Client

        from sis_core.services.writing import changing
        from sis_events import selectors
        from sis_events.models import Learning, Notification
        from sis_events.services.learning import refresh
        from sis_register.models import Tag

        if not Notification.objects.filter(facility=facility, key="l-0").exists():
            tags = list(Tag.objects.filter(facility=facility).values_list("pk", flat=True))
            with changing(facility, None, "Made up") as writer:
                writer.create_many(Notification, notifications(tags, options.reviews, options.waiting))
        if not options.pages_only:
            Learning.objects.filter(facility=facility).delete()
            wall, processor = time.perf_counter(), time.process_time()
            refresh(facility)
            wall, processor = time.perf_counter() - wall, time.process_time() - processor
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"the job: {wall:.1f} s, {processor:.1f} s of processor time, {megabytes:.0f} MB")
        print(f"{Learning.objects.get(facility=facility)}: {selectors.hit_rate(facility)}")
        client = Client(headers={"host": "localhost"})
        client.force_login(member(facility, "operator", "operator"), "django.contrib.auth.backends.ModelBackend")
        client.get(f"/f/{facility.code}/review/")
        for page in ("review/?skip={}", "review/several/?page={}"):
            times = []
            for number in range(1, REPEATS + 1):
                start = time.process_time()
                assert client.get(f"/f/{facility.code}/{page.format(number)}").status_code == 200
                times.append(1000 * (time.process_time() - start))
            print(f"{page}: median {sorted(times)[REPEATS // 2]:.0f} ms, slowest {max(times):.0f} ms of processor time")


if __name__ == "__main__":
    main()

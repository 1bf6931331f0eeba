"""Times a full assessment, and every page on the server's side.

    python benchmarks/follow_up.py [--scale 10]

It uses a temporary SQLite database, or the PostgreSQL database in DATABASE_URL.
"""

import resource
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from installed import arguments, installed, member


def assess(facility: Any) -> None:
    """Read, calculate and store: first with nothing remembered, then after a failure has moved one group's rate."""
    from sis_assessment.services import assessing
    from sis_core.services.writing import changing
    from sis_events.models import Notification

    minor = Notification.objects.filter(facility=facility, classification="non-critical").order_by("-date")
    for which in ("a worker's first", "each later one"):
        with changing(facility, None, "Benchmark") as writer:
            writer.update(minor[0], {"classification": "DU"})
        start = time.perf_counter()
        assessing.assess(facility)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"full assessment, {which}: {time.perf_counter() - start:.2f} s, {megabytes:.0f} MB")


def proposal(facility: Any, group: Any) -> int:
    """A submitted one, which halves the group's interval."""
    from sis_changes import services
    from sis_changes.models import Proposal
    from sis_changes.review.case import Target
    from sis_core.services.writing import changing

    if stored := Proposal.objects.filter(facility=facility).first():
        return stored.pk
    author = member(facility, "author", "responsible")
    draft = services.create_proposal(author, facility, [Target(group, group.design_interval_months / 2)])
    answers = {point["key"]: ("yes", "Benchmark") for point in draft.dossier.content["checklist"]}
    with changing(facility, author, "Benchmark") as writer:
        services.save_draft(writer, draft, {"rationale": "Benchmark"}, answers)
    return services.submit(author, draft).pk


def pages(facility: Any) -> Iterator[str]:
    """Every page of the sidebar, the page of each kind of record, and the costliest uses of the long lists."""
    from django.urls import reverse

    from sis_core.web.navigation import COMPANY, entries
    from sis_events.models import Bypass, Demand, Notification, TestRecord
    from sis_register.models import Element

    for entry in entries():
        yield reverse(entry.page, args=[] if entry.section == COMPANY else [facility.code])
    element = Element.objects.filter(facility=facility, tag__group__partial_interval_months__gt=0).earliest("pk")
    ids = {
        model.page: model.objects.filter(facility=facility).earliest("pk").pk
        for model in (Bypass, Demand, Notification, TestRecord)
    }
    ids |= {"tag": element.tag_id, "group": element.tag.group_id, "sif": element.subsystem.sif_id}
    ids |= {f"{name}_edit": pk for name, pk in ids.items()}
    ids |= {"review": ids["notification"], "credit": ids["demand"], "left_out": ids["group"]}
    ids |= {"sif_structure": ids["sif"], "sif_methods": ids["sif"]}
    ids |= {"sif_intervals": ids["sif"], "interval_what_if": ids["group"]}
    ids |= dict.fromkeys(["proposal", "proposal_effects", "proposal_sign"], proposal(facility, element.tag.group))
    yield from (reverse(name, args=[facility.code, pk]) for name, pk in ids.items())
    group = f"group={ids['group']}"
    for name, queries in {
        "review_bulk": [""],
        "sif_indicators": [""],
        "campaign": [group],
        "barriers": ["q=overdue", "sort=-operational"],
        "tests_due": ["q=esv", "sort=tag"],
        "tags": ["q=esv", "sort=group__name", "page=90"],
        "notifications": ["q=drifts", "q=ESV-00", "class=DU", group, "sort=tag__name", "page=300"],
        "tests": ["q=ESV-00", "result=fail", group, "sort=tag__name", "sort=result", "page=1500"],
    }.items():
        yield from (f"{reverse(name, args=[facility.code])}?{query}" for query in queries)


def time_pages(facility: Any, only: str, repeats: int) -> None:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    client = Client(headers={"host": "localhost"})
    client.force_login(member(facility, "reader", "admin"), backend="django.contrib.auth.backends.ModelBackend")
    rows = []
    for url in (url for url in pages(facility) if only in url):
        start = time.perf_counter()
        client.get(url)
        first = 1000 * (time.perf_counter() - start)
        with CaptureQueriesContext(connection) as queries:
            status = client.get(url).status_code
        count, times = len(queries), []
        if status != 403:  # a page for administrators of the whole installation
            assert status == 200, (url, status)
            for _ in range(repeats):
                start, cpu = time.perf_counter(), time.process_time()
                client.get(url)
                times.append((time.perf_counter() - start, time.process_time() - cpu))
            rows.append((*1000 * np.percentile(times, 95, axis=0), first, count, url))
    print("95th percentile, ms   of CPU   first visit   queries")
    for wall, cpu, first, count, url in sorted(rows, reverse=True):
        print(f"{wall:19.0f} {cpu:8.0f} {first:13.0f} {count:9}  {url}")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--only", default="", help="time only the addresses that hold this")
    parser.add_argument("--repeats", type=int, help="requests for each page; default 20, or 5 above scale 1")
    given = parser.parse_args()
    with installed(given.scale, given.home) as made:
        assess(made)
        time_pages(made, given.only, given.repeats or (20 if given.scale <= 1 else 5))

"""Times a full assessment, and every page on the server's side.

    python benchmarks/follow_up.py [--scale 10]

It uses a temporary SQLite database, or the PostgreSQL database in DATABASE_URL.
"""

import resource
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

import numpy as np
from installed import arguments, installed, member

NEAR_THE_TARGET = 0.6


def gauge() -> None:
    """A shared machine's speed varies, so figures are comparable only beside this."""
    start = time.perf_counter()
    sum(number * number for number in range(5_000_000))
    print(f"a fixed loop: {time.perf_counter() - start:.2f} s")


def assess(facility: Any) -> None:
    """Read, calculate and store: in full with nothing remembered, in full again, and after one review."""
    from sis_assessment.models import EventChange
    from sis_assessment.services import assessing
    from sis_core.services.writing import changing
    from sis_events.models import Notification

    minor = Notification.objects.filter(facility=facility, classification="non-critical").order_by("-date")
    for which in ("in full, a worker's first", "in full, a later one", "after a review as DU"):
        with changing(facility, None, "Benchmark") as writer:
            writer.update(minor[0], {"classification": "DU"})
        if which.startswith("in full"):
            EventChange.objects.all().delete()
        start = time.perf_counter()
        assessing.assess(facility)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"assessment {which}: {time.perf_counter() - start:.2f} s, {megabytes:.0f} MB")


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
        "tests": ["q=esv", "q=ESV-00", "result=fail", group, "sort=tag__name", "sort=result", "page=1500"],
    }.items():
        yield from (f"{reverse(name, args=[facility.code])}?{query}" for query in queries)


def uses_of_its_list(url: str, answer: Any) -> Iterator[str]:
    """If the page has a list: its second page, a search, each column's sorting both ways, and each filter."""
    if "?" in url or not (listing := answer.context and answer.context.get("listing")):
        return
    queries = ["page=2", "q=1", "q=nowhere"]
    queries += [
        f"sort={way}{each.field}" for each in listing.columns if each.on_page and each.exported for way in ("", "-")
    ]
    queries += [urlencode({each.name: value}) for each in listing.filters for value, _ in list(each.options)[:2]]
    yield from (f"{url}?{query}" for query in queries)


def time_pages(facility: Any, only: str, repeats: int) -> None:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext, setup_test_environment, teardown_test_environment

    from sis_core.serving import warm_up

    def timed(url: str) -> float:
        start = time.perf_counter()
        assert client.get(url).status_code == 200, url
        return 1000 * (time.perf_counter() - start)

    client = Client(headers={"host": "localhost"})
    client.force_login(member(facility, "reader", "admin"), backend="django.contrib.auth.backends.ModelBackend")
    setup_test_environment()  # which lets the client see a page's list
    answers = ((url, client.get(url)) for url in pages(facility) if only in url)
    # 403: a page for administrators of the whole installation.
    found = {url: list(uses_of_its_list(url, answer)) for url, answer in answers if answer.status_code != 403}
    teardown_test_environment()
    warm_up()
    rows = []
    for page, uses in found.items():
        for url in (page, *uses):
            with CaptureQueriesContext(connection) as queries:
                times = [timed(url)]
            count = len(queries)
            # The hundreds of sorts and filters are repeated only if they come near the target.
            if url == page or times[0] > NEAR_THE_TARGET * (200 if facility.code == "BENCH-1" else 400):
                times += [timed(url) for _ in range(repeats - 1)]
            rows.append((np.percentile(times, 95), np.median(times), count, url))
    print(f"{len(rows)} addresses\n95th percentile, ms   median   queries")
    for slow, median, count, url in sorted(rows, reverse=True):
        print(f"{slow:19.0f} {median:8.0f} {count:9}  {url}")


def time_untried_interval(facility: Any) -> None:
    """The one page whose first request costs much more than the next: it evaluates each of a group's SIFs."""
    from django.db.models import Count
    from django.test import Client
    from django.urls import reverse

    from sis_register.models import Group

    client = Client(headers={"host": "localhost"})
    client.force_login(member(facility, "reader", "admin"), backend="django.contrib.auth.backends.ModelBackend")
    groups = Group.objects.filter(facility=facility).annotate(
        sifs=Count("tags__elements__subsystem__sif", distinct=True)
    )
    ordered = list(groups.order_by("sifs"))
    for group in (ordered[len(ordered) // 2], ordered[-1]):
        start = time.perf_counter()
        assert (
            client.get(reverse("interval_what_if", args=[facility.code, group.pk]), {"months": 18}).status_code == 200
        )
        print(f"what-if with an untried interval, {group.sifs} SIFs: {1000 * (time.perf_counter() - start):.0f} ms")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--only", default="", help="time only the addresses that hold this")
    parser.add_argument("--repeats", type=int, default=20, help="requests for each page")
    given = parser.parse_args()
    with installed(given.scale, given.home) as made:
        gauge()
        assess(made)
        time_pages(made, given.only, given.repeats)
        time_untried_interval(made)
        gauge()

"""One page of a queryset that may hold a million rows."""

from collections.abc import Callable
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet

Rows = QuerySet[Any]

FEW = 2000
MOST_COUNTED = 100_000
LAST_PAGE = 10**7


class Pages(Paginator[Any]):
    more_than = 0  # if not 0, counting stopped past this many rows


def page_of(
    rows: Rows, selected: Rows, sort: Callable[[Rows], Rows], asked: str, size: int, *, searched: bool
) -> Page[Any]:
    """`selected` is `rows` narrowed by filters, and perhaps by a search."""
    number = min(int(asked[:9]), LAST_PAGE) if asked.isdecimal() else 1
    most = max(MOST_COUNTED, number * size)
    # A search reads every row. If it finds few, counting and sorting need not read them all again.
    if searched and len(few := list(selected.order_by().values_list("pk", flat=True)[:FEW])) < FEW:
        selected = rows.filter(pk__in=few)
    # Ids first: the database then sorts and skips index entries, and reads whole rows for one page only.
    pages = Pages(sort(selected).values_list("pk", flat=True), size)
    count = vars(pages)["count"] = selected.order_by().values("pk")[: most + 1].count()
    pages.more_than = most if count > most else 0
    page = pages.get_page(asked)
    shown = list(page.object_list)
    found = {row.pk: row for row in rows.order_by().filter(pk__in=shown)}
    page.object_list = [found[pk] for pk in shown if pk in found]
    return page

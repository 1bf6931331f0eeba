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
    """Gives the page whose number is `asked`, or the nearest that exists.

    `selected` is `rows` narrowed by filters, and perhaps by a search.
    """
    number = min(int(asked[:9]), LAST_PAGE) if asked.isdecimal() else 1
    most = max(MOST_COUNTED, number * size)
    # A search reads every row. If it finds few, counting and sorting need not read them all again.
    if searched:
        few = list(selected.order_by().values_list("pk", flat=True)[:FEW])
        if len(few) < FEW:
            selected = rows.filter(pk__in=few)
    # Ids first: the database then sorts and skips index entries, and reads whole rows for one page only.
    ids = sort(selected).values_list("pk", flat=True)
    pages = Pages(ids, size)
    count = selected.order_by().values("pk")[: most + 1].count()
    vars(pages)["count"] = count  # or the paginator would count them all
    pages.more_than = most if count > most else 0
    page = pages.get_page(asked)
    in_later_half = not pages.more_than and page.start_index() > count / 2
    if count > FEW and in_later_half and _ends_with_id(ids):
        # From the end there are fewer to skip.
        backwards = ids.reverse()[count - page.end_index() : count - page.start_index() + 1]
        shown = list(backwards)[::-1]
    else:
        shown = list(page.object_list)
    found = {row.pk: row for row in rows.order_by().filter(pk__in=shown)}
    page.object_list = [found[pk] for pk in shown if pk in found]
    return page


def _ends_with_id(rows: Rows) -> bool:
    """Says whether the id breaks the order's ties. Only an order without ties reads the same from either end."""
    return rows.query.order_by[-1:] in (("pk",), ("-pk",))

"""Lists that search, filter, sort, page and export, with all of that in the address."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, reduce
from operator import itemgetter, or_
from typing import Any, NamedTuple, TypedDict, TypeVar

from django.core.exceptions import FieldDoesNotExist, ValidationError
from django.core.paginator import Page, Paginator
from django.db.models import F, Model, OrderBy, Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.text import slugify

from sis_core import access, formatting
from sis_core.database import contains
from sis_core.dates import parse_day
from sis_core.models import Facility, Role
from sis_core.web.downloads import table_download
from sis_core.web.guards import Request
from sis_core.web.paging import page_of

PAGE_SIZE = 50
Row = TypeVar("Row", bound=Mapping[str, object])


@dataclass(frozen=True)
class Column:
    heading: str
    field: str  # a database path, or a key where rows are dicts; it is what is sorted by and exported
    show: Callable[[Any], str] | None = None  # makes the cell from the field's value
    cell: Callable[[Any], str] | None = None  # makes the cell from the whole row
    link: Callable[[Any], str | None] | None = None
    numeric: bool = False
    wide: bool = False  # running text, which may wrap
    on_page: bool = True
    exported: bool = True
    sort_by: str = ""


@dataclass(frozen=True)
class Filter:
    name: str
    label: str
    options: Sequence[tuple[Any, str]]
    field: str = ""  # compared with the chosen option; the name if not given
    conditions: Mapping[str, Q] | None = None  # in place of that comparison, for querysets
    # Or, for an option, fields with the records that each may refer to. A row's first that is not empty decides.
    among: Callable[[str], Sequence[tuple[str, QuerySet[Any]]]] | None = None


@dataclass(frozen=True)
class Button:
    label: str
    url: str
    icon: str = "plus"
    primary: bool = True


class Heading(TypedDict):
    column: Column
    next: str  # the sorting that a click asks for
    order: str | None  # "ascending" or "descending", if the list is sorted by this column


class _Order(NamedTuple):
    field: str
    descending: bool


def offer(request: Request, needed: Role, *buttons: Button) -> list[Button]:
    """Gives the buttons if the user may use them in this facility, and else none."""
    if access.may(request.user, request.facility, needed) and not request.facility.retired:
        return list(buttons)
    return []


def link_to(page: str, facility: Facility, key: str = "pk", query: str = "") -> Callable[[Any], str | None]:
    """Builds a column's link to the page of the record whose id the row holds in `key`."""

    def link(row: Any) -> str | None:
        target = value_at(row, key)
        return None if target is None else reverse(page, args=[facility.code, target]) + query

    return link


def value_at(row: Any, path: str) -> Any:
    """Gives the value at a path such as `tag__name` in a record or a dict, or None if a step is empty."""
    for step in path.split("__"):
        if row is None:
            break
        row = row.get(step) if isinstance(row, dict) else getattr(row, step)
    return row


@dataclass
class Listing:
    """A list as a page or a download. Its rows are a queryset or a list of dicts, in their default order."""

    request: HttpRequest
    rows: QuerySet[Any] | Sequence[Mapping[str, object]]
    columns: Sequence[Column]
    search: Sequence[str | Callable[[str], Q]] = ()
    filters: Sequence[Filter] = ()
    date_field: str = ""  # offers a from-to filter, for querysets
    empty: str = "There is nothing here yet."
    page_size: int = PAGE_SIZE
    edit_url: str = ""  # gives each row a box to tick, and sends the ticked ones there
    problems: list[str] = field(default_factory=list, init=False)

    def respond(self, title: str, template: str = "core/list.html", **context: Any) -> HttpResponseBase:
        """Gives the page, or with `?export=csv` or `xlsx` every row that the filters let through."""
        kind = self.request.GET.get("export")
        if kind in ("csv", "xlsx"):
            columns = [column for column in self.columns if column.exported]
            headings = [column.heading for column in columns]
            values = self._values([column.field for column in columns])
            return table_download(slugify(title), kind, headings, values)
        return render(self.request, template, {"title": title, "listing": self, **context})

    @cached_property
    def selected(self) -> QuerySet[Any] | Sequence[Mapping[str, object]]:
        """Gives all the rows that the search and filters let through, sorted."""
        if isinstance(self.rows, QuerySet):
            return self._sorted(self._filtered(self.rows))
        return self._select_from_list(self.rows)

    @cached_property
    def page(self) -> Page[Any]:
        number = self.request.GET.get("page", "")
        if not isinstance(self.rows, QuerySet):
            return Paginator(self.selected, self.page_size).get_page(number)
        selected = self._filtered(self.rows)
        return page_of(self.rows, selected, self._sorted, number, self.page_size, searched=bool(self.query))

    @cached_property
    def query(self) -> str:
        return " ".join(self.request.GET.get("q", "").split())[:200]

    @cached_property
    def choices(self) -> list[tuple[Filter, str]]:
        """Gives each filter with the option chosen for it. One that it does not offer counts as none."""
        chosen = []
        for each in self.filters:
            given = self.request.GET.get(each.name, "")
            offered = {str(value) for value, _ in each.options}
            chosen.append((each, given if given in offered else ""))
        return chosen

    @property
    def narrowed(self) -> bool:
        """Says whether the address holds a search or a filter."""
        return any(self.request.GET.get(name) for name in ["q", "from", "to", *(each.name for each in self.filters)])

    def headings(self) -> list[Heading]:
        order = self.request.GET.get("sort", "")
        return [
            {
                "column": column,
                "next": f"-{column.field}" if order == column.field else column.field,
                "order": {column.field: "ascending", f"-{column.field}": "descending"}.get(order),
            }
            for column in self.columns
            if column.on_page
        ]

    def body(self) -> list[list[tuple[Column, str, str | None]]]:
        """Gives the page's rows, each cell as its column, its text and its link."""
        columns = [column for column in self.columns if column.on_page]
        return [[(column, _cell(column, row), _link(column, row)) for column in columns] for row in self.page]

    def body_with_rows(self) -> list[tuple[Any, list[tuple[Column, str, str | None]]]]:
        return list(zip(self.page, self.body(), strict=True))

    def _order(self) -> _Order | None:
        """Gives the sorting that the address asks for, if it names a column that can be sorted."""
        order = self.request.GET.get("sort", "")
        for column in self.columns:
            if column.exported and column.field == order.removeprefix("-"):
                return _Order(field=column.sort_by or column.field, descending=order.startswith("-"))
        return None

    def _filtered(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if self.query and self.search:
            matches = [by(self.query) if callable(by) else contains(by, self.query) for by in self.search]
            rows = rows.filter(reduce(or_, matches))
        for each, value in self.choices:
            if value:
                rows = rows.filter(_condition(each, value))
        for name, lookup in (("from", "gte"), ("to", "lte")):
            if self.date_field and (given := self.request.GET.get(name)):
                try:
                    rows = rows.filter(**{f"{self.date_field}__{lookup}": parse_day(given)})
                except ValidationError as error:
                    self.problems += error.messages
        return rows

    def _sorted(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if not (order := self._order()):
            return rows
        key, descending = order
        if not self.narrowed:
            # Changes no result, but SQLite then reads a table in its own order, not row by row through an index.
            rows = rows.filter(pk__gt=0)
        if _may_be_empty(rows.model, key):
            return rows.order_by(OrderBy(F(key), descending, nulls_last=True), "pk")
        facility = getattr(self.request, "facility", None)
        by_related_name = key.count("__") == 1 and key.endswith("__key")
        if facility and by_related_name:
            # Changes no result, but lets the database walk the index of names instead of sorting a million rows.
            rows = rows.filter(**{f"{key.removesuffix('__key')}__facility": facility})
        return rows.order_by(OrderBy(F(key), descending), "pk")

    def _select_from_list(self, rows: Sequence[Mapping[str, object]]) -> Sequence[Mapping[str, object]]:
        if text := self.query.casefold():
            found: set[int] = set()
            for key in map(str, self.search):
                found.update(index for index, row in enumerate(rows) if text in str(row[key] or "").casefold())
            rows = [rows[index] for index in sorted(found)]
        for each, value in self.choices:
            if value and each.among:
                rows = rows_among(rows, each.among(value))
            elif value:
                rows = [row for row in rows if str(row[each.field or each.name]) == value]
        if order := self._order():
            key, descending = order
            known = sorted((row for row in rows if row.get(key) is not None), key=itemgetter(key), reverse=descending)
            rows = known + [row for row in rows if row.get(key) is None]
        return rows

    def _values(self, fields: list[str]) -> Iterable[Sequence[Any]]:
        if not isinstance(self.selected, QuerySet):
            return ([value_at(row, name) for name in fields] for row in self.selected)
        return self.selected.prefetch_related(None).values_list(*fields).iterator(chunk_size=5000)


def rows_among(rows: Iterable[Row], allowed: Sequence[tuple[str, QuerySet[Any]]]) -> list[Row]:
    """Gives the rows that a filter's `among` lets through."""
    ids = [(name, set(records.values_list("pk", flat=True))) for name, records in allowed]
    return [row for row in rows if next((row[name] in own for name, own in ids if row.get(name)), False)]


def _condition(chosen: Filter, option: str) -> Q:
    if chosen.among:
        matches = []
        empty_so_far = Q()
        for name, records in chosen.among(option):
            matches.append(empty_so_far & Q(**{f"{name}__in": records.values("pk")}))
            empty_so_far &= Q(**{name: None})
        return reduce(or_, matches)
    if chosen.conditions:
        return chosen.conditions[option]
    return Q(**{chosen.field or chosen.name: option})


def _may_be_empty(model: type[Model], path: str) -> bool:
    """Says whether the value at this database path can be null."""
    name, _, rest = path.partition("__")
    try:
        found: Any = model._meta.get_field(name)
    except FieldDoesNotExist:  # an annotation
        return True
    if found.null:
        return True
    if not rest:
        return False
    return not found.related_model or _may_be_empty(found.related_model, rest)


def _link(column: Column, row: Any) -> str | None:
    return column.link(row) if column.link else None


def _cell(column: Column, row: Any) -> str:
    if column.cell:
        return column.cell(row)
    value = value_at(row, column.field)
    if column.show:
        return column.show(value)
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M}"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float):
        return formatting.number(value)
    if isinstance(value, date):
        return value.isoformat()
    return value or formatting.MISSING

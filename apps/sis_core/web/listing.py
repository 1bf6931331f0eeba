"""Lists that search, filter, sort, page and export, with all of that in the address."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, reduce
from operator import or_
from typing import Any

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


@dataclass(frozen=True)
class Button:
    label: str
    url: str
    icon: str = "plus"
    primary: bool = True


def offer(request: Request, needed: Role, *buttons: Button) -> list[Button]:
    """The buttons, if the user may use them in this facility."""
    return list(buttons) if access.may(request.user, request.facility, needed) and not request.facility.retired else []


def link_to(page: str, facility: Facility, key: str = "pk", query: str = "") -> Callable[[Any], str | None]:
    """A column's link to the page of the record whose id the row holds in `key`."""

    def link(row: Any) -> str | None:
        target = value_at(row, key)
        return None if target is None else reverse(page, args=[facility.code, target]) + query

    return link


def value_at(row: Any, path: str) -> Any:
    for step in path.split("__"):
        if row is None:
            break
        row = row.get(step) if isinstance(row, dict) else getattr(row, step)
    return row


@dataclass
class Listing:
    """Rows are a queryset or a list of dicts, in their default order."""

    request: HttpRequest
    rows: QuerySet[Any] | list[Any]
    columns: Sequence[Column]
    search: Sequence[str | Callable[[str], Q]] = ()
    filters: Sequence[Filter] = ()
    date_field: str = ""  # offers a from-to filter, for querysets
    empty: str = "There is nothing here yet."
    page_size: int = PAGE_SIZE
    problems: list[str] = field(default_factory=list, init=False)

    def respond(self, title: str, template: str = "core/list.html", **context: Any) -> HttpResponseBase:
        """The page, or with `?export=csv` or `xlsx` every row that the filters let through."""
        kind = self.request.GET.get("export")
        if kind in ("csv", "xlsx"):
            columns = [column for column in self.columns if column.exported]
            headings = [column.heading for column in columns]
            return table_download(slugify(title), kind, headings, self._values([c.field for c in columns]))
        return render(self.request, template, {"title": title, "listing": self, **context})

    @cached_property
    def selected(self) -> QuerySet[Any] | list[dict[str, Any]]:
        rows = self.rows
        return self._select_from_list(rows) if isinstance(rows, list) else self._sorted(self._filtered(rows))

    @cached_property
    def page(self) -> Page[Any]:
        number = self.request.GET.get("page", "")
        if isinstance(self.rows, list):
            return Paginator(self.selected, self.page_size).get_page(number)
        selected = self._filtered(self.rows)
        return page_of(self.rows, selected, self._sorted, number, self.page_size, searched=bool(self.query))

    @cached_property
    def query(self) -> str:
        return " ".join(self.request.GET.get("q", "").split())[:200]

    @cached_property
    def choices(self) -> list[tuple[Filter, str]]:
        """Each filter with the option chosen for it."""
        given = [(each, self.request.GET.get(each.name, "")) for each in self.filters]
        return [(each, value if value in {str(v) for v, _ in each.options} else "") for each, value in given]

    @property
    def narrowed(self) -> bool:
        return any(self.request.GET.get(name) for name in ["q", "from", "to", *(each.name for each in self.filters)])

    def headings(self) -> list[dict[str, Any]]:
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
        columns = [column for column in self.columns if column.on_page]
        return [[(c, _cell(c, row), c.link(row) if c.link else None) for c in columns] for row in self.page]

    def _order(self) -> tuple[str, bool] | None:
        order = self.request.GET.get("sort", "")
        column = next((each for each in self.columns if each.exported and each.field == order.removeprefix("-")), None)
        return (column.sort_by or column.field, order.startswith("-")) if column else None

    def _filtered(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if self.query and self.search:
            matches = [by(self.query) if callable(by) else contains(by, self.query) for by in self.search]
            rows = rows.filter(reduce(or_, matches))
        for each, value in self.choices:
            if value:
                rows = rows.filter(each.conditions[value] if each.conditions else Q(**{each.field or each.name: value}))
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
        if key.count("__") == 1 and key.endswith("__key") and (facility := getattr(self.request, "facility", None)):
            # Changes no result, but lets the database walk the index of names instead of sorting a million rows.
            rows = rows.filter(**{f"{key.removesuffix('__key')}__facility": facility})
        return rows.order_by(OrderBy(F(key), descending), "pk")

    def _select_from_list(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if text := self.query.casefold():
            found: set[int] = set()
            for key in map(str, self.search):
                found.update(index for index, row in enumerate(rows) if text in str(row[key] or "").casefold())
            rows = [rows[index] for index in sorted(found)]
        for each, value in self.choices:
            if value:
                rows = [row for row in rows if str(row[each.field or each.name]) == value]
        if order := self._order():
            key, descending = order
            known = sorted((row for row in rows if row[key] is not None), key=lambda r: r[key], reverse=descending)
            rows = known + [row for row in rows if row[key] is None]
        return rows

    def _values(self, fields: list[str]) -> Iterable[Sequence[Any]]:
        if isinstance(self.selected, list):
            return ([value_at(row, name) for name in fields] for row in self.selected)
        return self.selected.prefetch_related(None).values_list(*fields).iterator(chunk_size=5000)


def _may_be_empty(model: type[Model], path: str) -> bool:
    name, _, rest = path.partition("__")
    try:
        found: Any = model._meta.get_field(name)
    except FieldDoesNotExist:  # an annotation
        return True
    return bool(found.null or (rest and (not found.related_model or _may_be_empty(found.related_model, rest))))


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
    return value.isoformat() if isinstance(value, date) else value or formatting.MISSING

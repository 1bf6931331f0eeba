"""One declaration gives a route its address, its role, its checks and its entry in the schema.

    @operation("post", "review/", body=Review, versioned=True)
    def review(self, note, given): ...

The handler gets the record (unless `on_record=False`) and the checked values, and returns what is to be shown.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from inspect import isfunction
from typing import Any, ClassVar, NamedTuple, TypedDict

from django.core.exceptions import ValidationError as ServiceError
from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.urls import URLPattern, path
from rest_framework import serializers
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.viewsets import ViewSetMixin

from sis_core.api.base import UserApiView
from sis_core.api.errors import VersionRequired
from sis_core.api.fields import Strict, is_serializer
from sis_core.errors import Outdated
from sis_core.models import Role

RECORD: Any = "the resource's own record"
MOST_ON_A_PAGE = 1000


class PageQuery(Strict):
    limit = serializers.IntegerField(default=100, min_value=1, max_value=MOST_ON_A_PAGE)
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9)


class PageOfRows(TypedDict):
    count: int
    next: str | None
    previous: str | None
    results: list[object]


class _Place(NamedTuple):
    """Where a route lies within its view's address."""

    on_record: bool
    ending: str


@dataclass(frozen=True)
class Operation:
    """What one route takes, checks and answers.

    `body`, `query` and `returns` may be functions of the view. `returns` is a serializer, a shape or None.
    """

    method: str
    path: str = ""
    on_record: bool = True
    body: Any = None
    query: Any = Strict
    returns: Any = RECORD
    status: int = 200
    paged: bool = False
    filtered: bool = False
    versioned: bool = False
    role: Role | None = None
    parsers: tuple[Any, ...] = ()

    def of(self, view: "Operations") -> "Operation":
        """Gives the operation with all that depends on the view filled in."""

        def resolved(part: Any) -> Any:
            return part(view) if isfunction(part) else part

        returns = view.shown_alone() if self.returns is RECORD else resolved(self.returns)
        return replace(self, body=resolved(self.body), query=resolved(self.query), returns=returns)


def operation(method: str, path: str = "", **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Makes a method of a view the handler of a route. The options are the fields of `Operation`."""
    declared = Operation(method, path, **options)

    def declare(handler: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(handler)
        def respond(view: "Operations", request: Request, **arguments: Any) -> HttpResponseBase:
            return view.perform(declared.of(view), handler)

        vars(respond)["operation"] = declared
        return respond

    return declare


class Operations(ViewSetMixin, UserApiView):
    prefix: ClassVar[str] = ""
    record_path: ClassVar[str] = "<int:pk>/"
    address: ClassVar[str] = ""  # such as "tags"
    topic: ClassVar[str] = ""  # its heading in the reference
    serializer: ClassVar[Any] = None
    detail_serializer: ClassVar[Any] = None  # where one record shows more than a list's row

    #: That of the record as the client read it, for the services to check again under the lock.
    version: int

    @classmethod
    def urls(cls) -> list[URLPattern]:
        """Gives the URL patterns of the view's operations, those of its bases included."""
        handlers: dict[_Place, dict[str, str]] = defaultdict(dict)  # the handler's name, by HTTP method
        attributes = dict.fromkeys(name for base in reversed(cls.__mro__) for name in vars(base))
        for name in attributes:
            declared = getattr(getattr(cls, name, None), "operation", None)
            if isinstance(declared, Operation):
                place = _Place(on_record=declared.on_record, ending=declared.path)
                handlers[place][declared.method] = name
        places = sorted(handlers, key=lambda place: (bool(place.ending), place.on_record))
        return [cls._route(place, handlers[place]) for place in places]

    @classmethod
    def _route(cls, place: _Place, handlers: dict[str, str]) -> URLPattern:
        declared = [getattr(cls, name).operation for name in handlers.values()]
        role = next((each.role for each in declared if each.role), None)
        options: dict[str, object] = {"access": replace(cls.access, write=role or cls.least_role_to_write())}
        if parsers := next((each.parsers for each in declared if each.parsers), None):
            options["parser_classes"] = parsers
        view = cls.as_view(handlers, **options)  # type: ignore[arg-type]
        vars(view)["access"] = options["access"]
        address = f"{cls.address}/" if cls.address else ""
        record = cls.record_path if place.on_record else ""
        return path(cls.prefix + address + record + place.ending, view, name=cls._route_name(place))

    @classmethod
    def _route_name(cls, place: _Place) -> str:
        """Gives the name that a route is reversed by, such as `api_sifs_one_structure`."""
        subject = cls.address or "facility"
        one = "one" if place.on_record and cls.address else ""
        return "_".join(re.findall(r"\w+", f"api {subject} {one} {place.ending}"))

    @classmethod
    def least_role_to_write(cls) -> Role:
        return cls.access.write

    def shown_alone(self) -> Any:
        """Gives the serializer that shows one record by itself."""
        return self.detail_serializer or self.serializer

    def rows(self) -> QuerySet[Any]:
        """Gives all the records that the user may see, in a stable order."""
        raise NotImplementedError

    def find(self) -> Any:
        """Gives the record that the address names."""
        if (record := self.rows().filter(pk=self.kwargs["pk"]).first()) is None:
            raise NotFound(f"This facility has nothing with that id among its {self.address.replace('-', ' ')}.")
        return record

    def filter_names(self) -> list[str]:
        return []

    def perform(self, declared: Operation, handler: Callable[..., Any]) -> HttpResponseBase:
        """Answers a request: checks its values and version, calls the handler, and shows the result."""
        record = self.find() if declared.on_record else None
        given = self._checked(declared.query, self._query(declared), record)
        if is_serializer(declared.body):  # a body that is only described is for its handler to read
            given |= self._checked(declared.body, self._body(declared, record), record)
        if declared.versioned:
            self.version = self._version(given.pop("version", None))
            self.check_version(declared, record)
        try:
            result = handler(self, record, given) if declared.on_record else handler(self, given)
        except ServiceError as error:
            if not hasattr(error, "error_dict"):
                raise
            renamed = getattr(self.serializer, "renamed", {})
            raise ValidationError({renamed.get(name, name): why for name, why in error.message_dict.items()}) from error
        return self._answer(declared, result, given)

    def _answer(self, declared: Operation, result: object, given: dict[str, Any]) -> HttpResponseBase:
        """Builds the response from what the handler returned."""
        if isinstance(result, HttpResponseBase):
            return result
        if declared.returns is None:
            return Response(status=declared.status)
        if declared.paged:
            return Response(self._page(declared.returns, result, given["limit"], given["offset"]))
        data = self.show(declared.returns, result)
        headers = {"ETag": f'"{data["version"]}"'} if "version" in data else {}
        return Response(data, declared.status, headers=headers)

    def version_of(self, declared: Operation, record: Any) -> int:
        return int(record.version)

    def check_version(self, declared: Operation, record: Any) -> None:
        if (now := self.version_of(declared, record)) != self.version:
            raise Outdated(f"{record} is at version {now}, not {self.version}. Nothing was saved: read it again.")

    def context(self) -> dict[str, object]:
        return {"view": self, "facility": getattr(self, "facility", None)}

    def show(self, serializer: Any, result: Any, many: bool = False) -> Any:
        """Gives the result as data for JSON. One that no serializer describes is that already."""
        return serializer(result, many=many, context=self.context()).data if is_serializer(serializer) else result

    def _query(self, declared: Operation) -> Any:
        """Gives the query's parameters without the filters, which check their own values. Refuses unknown ones."""
        query = self.request.query_params.copy()
        if query.get("format") == "json":
            del query["format"]
        if unclear := [name for name, values in query.lists() if len(values) > 1 or not values[0].strip()]:
            raise ValidationError({name[:100]: "Expected one value." for name in unclear})
        filters = self.filter_names() if declared.filtered else []
        known = [*declared.query().fields, *filters]
        if unknown := [name for name in query if name not in known]:
            expected = f"Expected one of: {', '.join(known)}." if known else "This route takes none."
            raise ValidationError({name[:100]: f"This parameter is not known. {expected}" for name in unknown})
        for name in filters:
            query.pop(name, None)
        return query

    def _body(self, declared: Operation, record: Any) -> Any:
        """Gives the request's body. A client may send back what it read, so of a PATCH only what differs is given."""
        data: Any = self.request.data
        if declared.method != "patch":
            return data if declared.parsers else dict(data.items())
        shown = self.show(declared.returns, record)
        if "version" in data or "If-Match" in self.request.headers:  # else what others changed would seem to be ours
            stated = data.get("version")
            self.version = self._version(stated if type(stated) is int else None)
            self.check_version(declared, record)
        kept = {name for name in data if name != "version" and name in shown and _same(shown[name], data[name])}
        return {name: value for name, value in data.items() if name not in kept}

    def _checked(self, serializer: Any, data: Any, record: Any) -> dict[str, Any]:
        reader = serializer(data=data, context=self.context() | {"record": record})
        reader.is_valid(raise_exception=True)
        return dict(reader.validated_data)

    def _version(self, stated: int | None) -> int:
        """Gives the version that the client read, from If-Match or else as the body states it."""
        header = self.request.headers.get("If-Match", "").strip()
        if header in ("", "*"):
            if stated is None:
                raise VersionRequired
            return stated
        # A proxy that compresses makes the tag weak.
        if not (match := re.fullmatch(r'(?:W/)?"?([0-9]{1,18})"?', header)):
            raise ValidationError({"If-Match": 'Expected one ETag, such as "3".'})
        if stated not in (None, int(match[1])):
            raise ValidationError({"version": "It differs from If-Match."})
        return int(match[1])

    def _page(self, serializer: Any, rows: Any, limit: int, offset: int) -> PageOfRows:
        count = rows.count() if isinstance(rows, QuerySet) else len(rows)
        here = self.request.build_absolute_uri()
        return {
            "count": count,
            "next": replace_query_param(here, "offset", offset + limit) if offset + limit < count else None,
            "previous": replace_query_param(here, "offset", max(offset - limit, 0)) if offset else None,
            "results": self.show(serializer, list(rows[offset : offset + limit]), many=True),
        }


def _same(one: Any, other: Any) -> bool:
    """Says whether two JSON values are equal.

    In JSON true is not 1, and in a model file the order of keys has a meaning.
    """
    if isinstance(one, dict | list):
        return json.dumps(one) == json.dumps(other)
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)

"""A kind of record as routes: listing and reading, to which `Editable` and `Deletable` add writing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar

from django.db.models import QuerySet
from django_filters import FilterSet
from rest_framework.exceptions import ValidationError

from sis_core.api import filters
from sis_core.api.base import FacilityApiView
from sis_core.api.fields import Reasoned, body_of
from sis_core.api.operations import Operations, PageQuery, operation
from sis_core.models import Role
from sis_core.services.writing import Writer, changing
from sis_core.web.editing import save_plainly

DEFAULT_REASON = "Entered through the API"
#: The address of each model's resource, by the label that the history knows the model by.
ADDRESSES: dict[str, str] = {}


class InFacility(Operations, FacilityApiView):
    prefix = "facilities/<code>/"

    @contextmanager
    def writing(self, reason: str, effective: Any = None) -> Iterator[Writer]:
        """Gives a writer for the request's act, and passes its notices on in a header."""
        with changing(self.facility, self.user, reason, effective=effective) as writer:
            yield writer
        # Not in the body, which clients may send back as they read it.
        if writer.notices:
            self.headers["Sisfollow-Notice"] = " ".join(notice.text for notice in writer.notices)


class Listed(Operations):
    model: ClassVar[Any]
    filter_by: ClassVar[Sequence[str]] = ()  # fields of the model, which the list can also be ordered by
    more_filters: ClassVar[filters.Filters] = {}
    search_in: ClassVar[Sequence[str]] = ()
    parts: ClassVar[Sequence[str]] = ()  # see `filters.for_syncing`

    @classmethod
    @cache
    def filter_set(cls) -> type[FilterSet]:
        """Builds the list's filters, search and ordering from the view's declarations."""
        renamed = getattr(cls.serializer, "renamed", {})
        found: filters.Filters = {}
        orders = {"id": "id"}
        for field in map(cls.model._meta.get_field, cls.filter_by):
            name = renamed.get(field.name, field.name)
            found |= filters.for_field(name, field)
            if field.name in ("name", "code"):
                orders[name] = "key"
            elif not field.is_relation:
                orders[name] = field.name
            elif hasattr(field.related_model, "key"):
                orders[name] = f"{field.name}__key"
        found |= cls.more_filters
        found |= filters.for_syncing(cls.model, cls.parts)
        if cls.search_in:
            found["search"] = filters.search(cls.search_in)
        found["ordering"] = filters.Order(orders)
        return type(f"{cls.__name__}Filters", (FilterSet,), found)

    def filter_names(self) -> list[str]:
        return list(self.filter_set().base_filters)

    @operation("get", on_record=False, query=PageQuery, returns=lambda view: view.serializer, paged=True, filtered=True)
    def index(self, given: dict[str, object]) -> QuerySet[Any]:
        """List the {records}"""
        chosen = self.filter_set()(self.request.query_params, self.rows())
        chosen.facility = getattr(self, "facility", None)
        if not chosen.is_valid():
            raise ValidationError({name: list(messages) for name, messages in chosen.errors.items()})
        return chosen.qs


class FacilityList(Listed, InFacility):
    related: ClassVar[Sequence[str]] = ()
    order: ClassVar[str] = "pk"

    def rows(self) -> QuerySet[Any]:
        rows = self.model.objects.filter(facility=self.facility).order_by(self.order)
        return rows.select_related(*self.related) if self.related else rows


class Resource(FacilityList):
    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "model" in vars(cls):
            ADDRESSES[cls.model._meta.label_lower] = cls.address

    @classmethod
    def least_role_to_write(cls) -> Role:
        return getattr(cls.model, "write_role", cls.access.write)

    def again(self, record: Any) -> Any:
        """Gives the record as it is stored now, with all that showing it needs."""
        return self.rows().get(pk=record.pk)

    @operation("get")
    def read(self, record: Any, given: dict[str, object]) -> Any:
        """Read one {record}"""
        return record


class Editable(Resource):
    def save(self, writer: Writer, record: Any, values: dict[str, object], version: int | None) -> Any:
        """Saves the values through the service that the pages use too. A new record has no id."""
        return save_plainly(writer, record, values, version)

    @operation("post", on_record=False, body=lambda view: body_of(view.serializer, False), status=201)
    def create(self, given: dict[str, object]) -> Any:
        """Add one {record}"""
        reason = str(given.pop("why")) or DEFAULT_REASON
        with self.writing(reason, given.pop("effective", None)) as writer:
            created = self.save(writer, self.model(), given, None)
            return self.again(created)

    @operation("patch", body=lambda view: body_of(view.serializer, True), versioned=True)
    def change(self, record: Any, given: dict[str, object]) -> Any:
        """Change one {record}

        Fields that you leave out stay as they are.
        """
        reason = str(given.pop("why"))
        with self.writing(reason, given.pop("effective", None)) as writer:
            changed = self.save(writer, record, given, self.version)
            return self.again(changed)


class Deletable(Resource):
    def remove(self, writer: Writer, record: Any, version: int) -> None:
        writer.delete(record, version=version)

    @operation("delete", query=Reasoned, versioned=True, returns=None, status=204)
    def destroy(self, record: Any, given: dict[str, object]) -> None:
        """Delete one {record}

        The history keeps what it held.
        """
        with self.writing(str(given["why"])) as writer:
            self.remove(writer, record, self.version)


def urls_of(*views: type[Operations]) -> list[Any]:
    return [route for view in views for route in view.urls()]

"""Filtering, searching and ordering a list. A value that cannot be read is refused: ignoring it would list too much."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import django_filters
from django import forms
from django.db import models
from django.db.models import F, OrderBy, Q, QuerySet

from sis_core.api.parsing import LARGEST_INTEGER
from sis_core.database import contains
from sis_core.models import Change, NamedRecord, Record, natural_key
from sis_core.validators import plausible_date

Filters = dict[str, django_filters.Filter]
Rows = QuerySet[Any]


class Where(django_filters.Filter):
    """A filter made of any form field and the condition that its value stands for."""

    def __init__(self, field_class: Any, about: str, condition: Callable[[Any], Q], **options: Any) -> None:
        self.field_class = field_class
        self.condition = condition
        super().__init__(help_text=about, label=about, **options)

    def filter(self, rows: Rows, value: Any) -> Rows:
        return rows if value in (None, "") else rows.filter(self.condition(value))


class Named(django_filters.CharFilter):
    """A filter by the name of a related record.

    Finding the name first is far quicker than joining it to a million events.
    """

    def __init__(self, model: type[NamedRecord], path: str, through: tuple[Any, str] | None = None) -> None:
        """Makes the filter, with `path` leading from the listed rows to `model`.

        With `through`, it leads from another model instead: `through` is that model, and the rows' field that refers to
        it. No row is then repeated.
        """
        self.target = model
        self.path = path
        self.through = through
        super().__init__(help_text=f"The name of the {model._meta.verbose_name}.", label="name")

    def filter(self, rows: Rows, value: str) -> Rows:
        if not value:
            return rows
        found = self.target._default_manager.filter(facility=self.parent.facility, key=natural_key(value))
        condition = Q(**{f"{self.path}__in": list(found.values_list("pk", flat=True))})
        if self.through:
            model, field = self.through
            condition = Q(**{f"{field}__in": model.objects.filter(condition).values("pk")})
        return rows.filter(condition)


class Order(django_filters.ChoiceFilter):
    """The filter that sorts a list. The id breaks ties, and empty values come last on every database."""

    def __init__(self, paths: dict[str, str]) -> None:
        self.paths = paths
        choices = [(sign + name, sign + name) for name in paths for sign in ("", "-")]
        super().__init__(choices=choices, label="ordering", help_text="A minus puts the highest first.")

    def filter(self, rows: Rows, value: str) -> Rows:
        if not value:
            return rows
        path = self.paths[value.lstrip("-")]
        falling = value.startswith("-")
        first_field = rows.model._meta.get_field(path.split("__")[0])
        order = OrderBy(F(path), descending=falling, nulls_last=True if first_field.null else None)
        return rows.order_by(order, "-pk" if falling else "pk")


def flag(about: str, condition: Q | Callable[[], Q]) -> Where:
    """Builds a true-or-false filter. A condition that depends on today is given as a function."""

    def where(value: str) -> Q:
        holds = condition() if callable(condition) else condition
        return holds if value == "true" else ~holds

    return Where(forms.ChoiceField, about, where, choices=[("true", "true"), ("false", "false")])


def whole(about: str, condition: Callable[[int], Q]) -> Where:
    return Where(forms.IntegerField, about, condition, min_value=0, max_value=LARGEST_INTEGER)


def text(about: str, condition: Callable[[str], Q]) -> Where:
    return Where(forms.CharField, about, condition, max_length=400)


def day(about: str, condition: Callable[[Any], Q]) -> Where:
    return Where(forms.DateField, about, condition, input_formats=["%Y-%m-%d"], validators=[plausible_date])


def moment(about: str, condition: Callable[[Any], Q]) -> Where:
    about += " Such as 2025-12-31T02:00:00Z."
    checks = [lambda value: plausible_date(value.date())]
    return Where(forms.DateTimeField, about, condition, input_formats=["%Y-%m-%d"], validators=checks)


def _lookup(path: str) -> Callable[[Any], Q]:
    return lambda value: Q(**{path: value})


def for_field(name: str, field: Any) -> Filters:
    """Gives the filters that suit a field of a model, by their names in the query."""
    path = field.name
    if field.is_relation and issubclass(field.related_model, NamedRecord):
        return {name: Named(field.related_model, path)}
    if field.is_relation and hasattr(field.related_model, "username"):
        return {name: text("A username.", _lookup(f"{path}__username__iexact"))}
    if field.choices:
        return {name: Where(forms.ChoiceField, "", _lookup(path), choices=field.choices)}
    if isinstance(field, models.DateTimeField):
        return {f"{name}_from": moment("At or after.", _lookup(f"{path}__gte"))}
    if isinstance(field, models.DateField):
        return {
            name: day("On this day.", _lookup(path)),
            f"{name}_from": day("On or after.", _lookup(f"{path}__gte")),
            f"{name}_to": day("On or before.", _lookup(f"{path}__lte")),
        }
    if isinstance(field, models.BooleanField):
        return {name: flag("", Q(**{path: True}))}
    if field.is_relation or isinstance(field, models.IntegerField):
        return {name: whole("", _lookup(path))}
    if path in ("name", "code") and hasattr(field.model, "key"):
        return {name: text("The whole name.", lambda value: Q(key=natural_key(value)))}
    return {name: text("The whole text.", _lookup(f"{path}__iexact"))}


def search(paths: Sequence[str]) -> Where:
    """Builds the filter that looks for each word in any of these fields."""

    def one(path: str, word: str) -> Q:
        # Keys are folded already, and SQLite folds only ASCII.
        return Q(**{f"{path}__contains": natural_key(word)}) if path.endswith("key") else contains(path, word)

    def anywhere(word: str) -> Q:
        return Q(*(one(path, word) for path in paths), _connector=Q.OR)

    def where(value: str) -> Q:
        words = value.split()[:20]
        return Q(*map(anywhere, words))

    return text("Words that must all be in its names or texts.", where)


def for_syncing(model: type[models.Model], parts: Sequence[str]) -> Filters:
    """Gives the filters with which a client fetches only what is new or changed.

    `parts` are references to records whose values a row shows as its own, so their changes count too.
    """
    models_by_path = {"pk": model}
    for path in parts:
        models_by_path[path] = cast(type[models.Model], model._meta.get_field(path).related_model)

    def changed(how: str) -> Callable[[Any], Q]:
        def where(value: Any) -> Q:
            condition = Q(**{f"created_in__{how}": value})
            changes = Change.objects.filter(**{f"change_set__{how}": value})
            for path, part in models_by_path.items():
                changed_ids = changes.filter(model=part._meta.label_lower).values("record_id")
                condition |= Q(**{f"{path}__in": changed_ids})
            return condition

        return where

    filters: Filters = {
        "id_after": whole("With `ordering=id`, pages without a gap while records change.", _lookup("pk__gt"))
    }
    if issubclass(model, Record):
        filters["changed_after"] = whole("Made or changed after the audit entry with this id.", changed("pk__gt"))
        filters["changed_since"] = moment("Made or changed at or after this time.", changed("at__gte"))
    return filters

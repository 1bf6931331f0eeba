"""Which tags, SIFs and groups are in an area.

A tag without an area has those of its SIFs, and a SIF without one has those of its tags.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db.models import Q, QuerySet

from sis_core.models import Facility, natural_key
from sis_core.web.listing import Filter
from sis_register.models import Element, Group, Sif, Tag

NO_AREA = "-"


class Areas:
    """The areas of some facilities. Names that differ only in letter case or spacing are one area."""

    def __init__(self, facilities: Iterable[Facility]) -> None:
        self._facilities = [each.pk for each in facilities]
        self._spellings: dict[str, list[str]] = defaultdict(list)
        tags, sifs = (self._all(model).filter(area__gt="").values_list("area", flat=True) for model in (Tag, Sif))
        for name in sorted(tags.union(sifs)):
            self._spellings[natural_key(name)].append(name)

    def options(self) -> list[tuple[str, str]]:
        """Gives each area's key and name, and last the choice of no area. Gives none if no area is named."""
        named = [(key, names[0]) for key, names in sorted(self._spellings.items()) if key != NO_AREA]
        return [*named, (NO_AREA, "No area")] if named else []

    def filters(self, among: Callable[[str], Sequence[tuple[str, QuerySet[Any]]]]) -> list[Filter]:
        """Gives a list's filter by area, or none if no area is named."""
        options = self.options()
        return [Filter("area", "Area", options, among=among)] if options else []

    def tags(self, area: str) -> QuerySet[Tag]:
        return self._within(Tag, area, "tag", "subsystem__sif")

    def sifs(self, area: str) -> QuerySet[Sif]:
        return self._within(Sif, area, "subsystem__sif", "tag")

    def serving(self, area: str) -> QuerySet[Tag]:
        """Gives the area's tags, and those elsewhere that its SIFs depend on."""
        needed = Element.objects.filter(subsystem__sif__in=self.sifs(area)).exclude(tag=None)
        return self._all(Tag).filter(Q(pk__in=self.tags(area)) | Q(pk__in=needed.values("tag")))

    def groups(self, area: str) -> QuerySet[Group]:
        return Group.objects.filter(pk__in=self.tags(area).values("group"))

    def _all(self, model: Any) -> QuerySet[Any]:
        return model.objects.filter(facility__in=self._facilities)

    def _within(self, model: Any, area: str, own: str, other: str) -> QuerySet[Any]:
        """Gives the tags or SIFs of an area. `own` leads from an element to them, and `other` to the other kind."""
        elements = self._all(Element).exclude(tag=None)
        unnamed = ["", *self._spellings.get(NO_AREA, ())]
        if area == NO_AREA:
            placed = elements.exclude(**{f"{other}__area__in": unnamed}).values(own)
            return self._all(model).filter(area__in=unnamed).exclude(pk__in=placed)
        names = self._spellings.get(natural_key(area), [])
        inherited = elements.filter(**{f"{other}__area__in": names}).values(own)
        return self._all(model).filter(Q(area__in=names) | Q(area__in=unnamed, pk__in=inherited))


def area_filter(
    facilities: Facility | Sequence[Facility], *, sif: str = "", tag: str = "", group: str = ""
) -> list[Filter]:
    """Gives a list's filter by area, or none if no area is named.

    `sif`, `tag` and `group` name the fields with a row's ids. The first of them that is not empty places it.
    """
    areas = Areas([facilities] if isinstance(facilities, Facility) else facilities)

    def among(area: str) -> list[tuple[str, QuerySet[Any]]]:
        found = ((sif, areas.sifs), (tag, areas.tags), (group, areas.groups))
        return [(field, records(area)) for field, records in found if field]

    return areas.filters(among)

"""Finds records by name or by words, whatever their letter case and hyphens."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from django.db.models import Case, F, Func, Q, QuerySet, Value, When
from django.db.models.functions import Length, Replace
from django.urls import reverse

from sis_changes.models import Proposal
from sis_core.database import contains
from sis_core.models import Facility, NamedRecord, natural_key
from sis_events.models import Notification
from sis_register.models import Group, Sif, Tag

N = TypeVar("N", bound=NamedRecord)

SEPARATORS = "- _./"
MOST_WORDS = 8


class Hit(NamedTuple):
    name: str
    about: str
    url: str
    facility: str


class Search:
    """One search, within these facilities only. Each of its finders gives at most so many hits, the best first."""

    def __init__(self, text: str, facilities: Sequence[Facility]) -> None:
        self.facilities = {facility.pk: facility for facility in facilities}
        self.key = re.sub(r"[‐-―−]", "-", natural_key(text))
        self.words = [word for word in re.split(f"[{SEPARATORS}]+", self.key) if word][:MOST_WORDS]
        self.squeezed = re.sub(f"[{SEPARATORS}]", "", self.key)

    def finders(self) -> dict[str, Callable[[int], list[Hit]]]:
        if not self.squeezed:
            return {}
        return {
            "Tags": self.tags,
            "SIFs": self.sifs,
            "Equipment groups": self.groups,
            "Notifications": self.notifications,
            "Proposals": self.proposals,
        }

    def tags(self, most: int) -> list[Hit]:
        found = self._named(Tag, "description", "serial").select_related("group")[:most]
        return [self._hit(tag, tag.description or tag.group.name) for tag in found]

    def sifs(self, most: int) -> list[Hit]:
        return [self._hit(sif, sif.description) for sif in self._named(Sif, "description")[:most]]

    def groups(self, most: int) -> list[Hit]:
        found = self._named(Group, "equipment_type", "description")[:most]
        return [self._hit(group, group.equipment_type or group.description) for group in found]

    def notifications(self, most: int) -> list[Hit]:
        """Gives those with this number, then the latest whose number or text holds it."""
        own = Notification.objects.filter(facility__in=self.facilities).prefetch_related("tag")
        exact = list(own.filter(key__in=[self.key, self.squeezed, "-".join(self.words)]))
        holding = own.alias(squeezed=_squeezed()).filter(Q(squeezed__contains=self.squeezed) | self._in_words("text"))
        found = list(dict.fromkeys([*exact, *holding.order_by("-pk")[:most]]))[:most]
        return [self._hit(note, f"{note.date} · {note.tag} · {note.text}") for note in found]

    def proposals(self, most: int) -> list[Hit]:
        matches = self._in_words("title")
        if reference := re.fullmatch(r"p?([0-9]{1,9})", self.squeezed):
            matches |= Q(number=int(reference[1]))
        found = Proposal.objects.filter(matches, facility__in=self.facilities).order_by("-pk")[:most]
        return [self._hit(proposal, proposal.get_state_display()) for proposal in found]

    def _named(self, model: type[N], *described_in: str) -> QuerySet[N]:
        by_name = Q(squeezed__contains=self.squeezed)
        own: QuerySet[Any] = model._default_manager.filter(facility__in=self.facilities).alias(squeezed=_squeezed())
        found = own.filter(Q(by_name, *map(self._in_words, ("key", *described_in)), _connector=Q.OR))
        return found.order_by(Case(When(by_name, then=0), default=1), Length("squeezed"), "key", "pk")

    def _in_words(self, field: str) -> Q:
        """Gives the condition that the field holds every word. SQLite ignores the case of ASCII letters only."""
        conditions = []
        for word in self.words:
            spellings = [word] if word.isascii() else [word, word.capitalize(), word.upper()]
            conditions.append(Q(*(contains(field, each) for each in spellings), _connector=Q.OR))
        return Q(*conditions)

    def _hit(self, record: NamedRecord | Proposal, about: str) -> Hit:
        facility = self.facilities[record.facility_id]
        return Hit(str(record), about, reverse(record.page, args=[facility.code, record.pk]), facility.name)


def _squeezed() -> F | Func:
    name: F | Func = F("key")
    for separator in SEPARATORS:
        name = Replace(name, Value(separator))
    return name

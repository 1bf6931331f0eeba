"""The names that rows refer to: those stored, and those that the same import brings."""

import re
from bisect import bisect
from collections.abc import Hashable
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from sis_core.models import Facility
from sis_register.models import Subsystem

NEIGHBOURS = 12


class Names:
    """The ids, keys and spellings of one model's records.

    A subsystem's key is its SIF's key and its own; every other key is a natural key.
    """

    def __init__(self, model: Any, facility: Facility | None) -> None:
        stored = model.objects.filter(facility=facility) if facility else model.objects.none()
        if model is Subsystem:
            subsystems = stored.values_list("sif__key", "key", "pk", "name")
            rows = [((sif, key), pk, name) for sif, key, pk, name in subsystems]
        else:
            rows = list(stored.values_list("key", "pk", "name"))
        self.ids: dict[Hashable, int] = {key: pk for key, pk, _ in rows}
        self.keys: dict[int | None, Any] = {pk: key for key, pk, _ in rows}
        self.keys[None] = None  # an empty reference stays empty
        self.spellings: dict[Any, str] = {key: name for key, _, name in rows}

    def near(self, key: str, search: bool = True) -> str:
        """Gives the name that was most likely meant, or "". Without `search` it may differ in punctuation only."""
        bare = bare_name(key)
        if bare in self._by_bare or not search or not bare:
            return self._by_bare.get(bare, "")
        # Comparing with every name would take minutes for a whole plant; a slip leaves the start or the end intact.
        forward, backward = self._sorted
        candidates = _neighbours(forward, bare)
        candidates += [each[::-1] for each in _neighbours(backward, bare[::-1])]
        # SAP puts the plant and the system before the tag.
        within = [each for each in candidates if len(each) > 3 and bare.endswith(each)]
        if within:
            return self._by_bare[max(within, key=len)]
        close = get_close_matches(bare, candidates, n=1, cutoff=0.8)
        return self._by_bare[close[0]] if close else ""

    @cached_property
    def _by_bare(self) -> dict[str, str]:
        return {bare_name(key): name for key, name in self.spellings.items()}

    @cached_property
    def _sorted(self) -> tuple[list[str], list[str]]:
        """Gives the bare names in order, and the same spelt backwards in their order."""
        return sorted(self._by_bare), sorted(bare[::-1] for bare in self._by_bare)


def _neighbours(ordered: list[str], name: str) -> list[str]:
    at = bisect(ordered, name)
    return ordered[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS]


def bare_name(key: str) -> str:
    """Gives the key without punctuation, spaces and leading zeros."""
    return re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", key)

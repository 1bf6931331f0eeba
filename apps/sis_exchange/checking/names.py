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
    """A subsystem's key is its SIF's key and its own; every other key is a natural key."""

    def __init__(self, model: Any, facility: Facility | None) -> None:
        stored = model.objects.filter(facility=facility) if facility else model.objects.none()
        if model is Subsystem:
            rows = [
                ((sif, key), pk, name) for sif, key, pk, name in stored.values_list("sif__key", "key", "pk", "name")
            ]
        else:
            rows = list(stored.values_list("key", "pk", "name"))
        self.ids: dict[Hashable, int] = {key: pk for key, pk, _ in rows}
        self.keys: dict[int | None, Any] = {None: None} | {pk: key for key, pk, _ in rows}
        self.spellings: dict[Any, str] = {key: name for key, _, name in rows}

    def near(self, key: str, search: bool = True) -> str:
        """The name that was most likely meant, or "". Without `search`, only one that differs in punctuation."""
        bare = _bare(key)
        if bare in self._by_bare or not search or not bare:
            return self._by_bare.get(bare, "")
        # Comparing with every name would take minutes for a whole plant; a slip leaves the start or the end intact.
        forward, backward = self._sorted
        at, back = bisect(forward, bare), bisect(backward, bare[::-1])
        candidates = forward[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS]
        candidates += [each[::-1] for each in backward[max(back - NEIGHBOURS, 0) : back + NEIGHBOURS]]
        # SAP puts the plant and the system before the tag.
        within = [each for each in candidates if len(each) > 3 and bare.endswith(each)]
        close = sorted(within, key=len, reverse=True) or get_close_matches(bare, candidates, 1, 0.8)
        return self._by_bare[close[0]] if close else ""

    @cached_property
    def _by_bare(self) -> dict[str, str]:
        return {_bare(key): name for key, name in self.spellings.items()}

    @cached_property
    def _sorted(self) -> tuple[list[str], list[str]]:
        return sorted(self._by_bare), sorted(bare[::-1] for bare in self._by_bare)


def _bare(key: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", key)

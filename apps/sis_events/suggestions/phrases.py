"""Weighs the signs in a text. Any sign of a dangerous failure, and any doubt, rules out a harmless class."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from sis_events.suggestions import figures, signs
from sis_events.suggestions.patterns import ALARMING, Terms
from sis_events.suggestions.signs import Family, Says, Sign
from sis_events.suggestions.words import is_known, words_of
from sis_events.vocabulary import Classification, Detection

MOST_READ = 3000  # characters
MOST_UNKNOWN = 3  # words, in a text that is called harmless without saying that the function works
Span = tuple[int, int]  # of the text

_USUAL_MODE = {Family.CLOSER: "FTC", Family.OPENER: "FTO", Family.RELIEF: "FTO", Family.PUMP: "FTS"}
# The graver first.
_HARMLESS = {
    Says.SAFE: Classification.SAFE,
    Says.DEGRADED: Classification.DEGRADED,
    Says.NON_CRITICAL: Classification.NON_CRITICAL,
}


class Reading(NamedTuple):
    classification: str = ""  # empty: the rules cannot tell
    failure_mode: str = ""
    detection: str = ""
    spans: tuple[Span, ...] = ()  # the words that it went by; without a class, those that left it in doubt
    danger: bool = False  # something speaks for a dangerous failure, be it too little for a class
    doubt: bool = False  # something that no rule accounts for may do so


class _Found(NamedTuple):
    says: Says
    mode: str
    place: range
    if_cleared: bool = False


@cache
def family_of(equipment_type: str) -> Family:
    terms = Terms([word.term for word in words_of(equipment_type)])
    return next((family for family, patterns in signs.FAMILIES if terms.has(patterns)), Family.OTHER)


@lru_cache(maxsize=2048)
def read(text: str, equipment_type: str, detection: str = "") -> Reading:
    """Gives what the phrase rules make of a text. `detection` is the method that is on record, if any."""
    return _Text(text, family_of(equipment_type), detection).reading()


def quoted(text: str, spans: Iterable[Span]) -> list[str]:
    """Gives the words at these spans as they were typed, each phrase once."""
    return list(dict.fromkeys(" ".join(text[start:end].split()) for start, end in spans))


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Gives the spans in their order, with those that overlap or stand side by side as one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return tuple(joined)


class _Text:
    """One text, with the signs that are found in it."""

    def __init__(self, text: str, family: Family, detection: str) -> None:
        self.is_cut = len(text) > MOST_READ
        self.words = words_of(text[:MOST_READ])
        self.all = Terms([word.term for word in self.words])
        named = [each for each, term in signs.NAMED.items() if self.all.has(term)]
        self.family = named[0] if family == Family.OTHER and len(named) == 1 else family
        self.recorded_detection = detection
        self.denied = list(self.all.find(signs.DENIED))
        affirmed = self.all.without(self.denied)
        accessories = self._signs(affirmed, signs.ACCESSORIES)
        self.rest = affirmed.without([each.place for each in accessories])
        self.all_clears, self.clears = self._clears()
        self.found = self._signs(self.rest, signs.SIGNS) + accessories
        self.currents = figures.fault_currents(self.words, self.rest, self.family)
        self.found += [_Found(Says.FAULT, "NOO", place) for place in self.currents]
        self.comparison = figures.compare(self.words, self.rest, self.family)
        if self.comparison:
            says = Says.DID_NOT_ACT if self.comparison.is_beyond else Says.SOME_WAY
            self.found[:0] = [_Found(says, self.comparison.mode, place) for place in self.comparison.places]
            self.clears += [] if self.comparison.is_beyond else self.comparison.places
        self.found_by, self.found_by_places = self._found_by()
        if self.found_by == Detection.DEMAND and not self.all.has("spurious"):
            self.found = [each for each in self.found if each.mode != "SPO"]  # the trip was the demand

    def reading(self) -> Reading:
        if acts := self._saying(Says.DID_NOT_ACT):
            return self._dangerous(Classification.DU, acts)
        deviations = self._saying(Says.TOO_FAR, Says.SOME_WAY)
        beyond = list(self.rest.find(signs.BEYOND))
        is_tripped = bool(self._saying(Says.SAFE)) and not self.found_by
        unable = self._saying(Says.UNABLE)
        if deviations and self._is_too_far(bool(beyond)):
            unable += deviations
        if unable and is_tripped:
            return self._unsure([each.place for each in unable], danger=True)
        if unable:
            return self._dangerous(Classification.DD if self._announcements() else Classification.DU, unable, beyond)
        is_explained = is_tripped and self.family not in signs.VALVES and not self._saying(Says.TOO_FAR)
        if not is_explained and not self._is_tolerated() and (faults := self._saying(Says.FAULT) or deviations):
            return self._fault(faults)
        return self._harmless()

    def _signs(self, terms: Terms, among: list[Sign]) -> list[_Found]:
        return [
            _Found(sign.says, sign.mode, place, sign.if_cleared)
            for sign in among
            if self.family in sign.families
            for place in terms.find(sign.patterns)
        ]

    def _saying(self, *wanted: Says) -> list[_Found]:
        return [each for each in self.found if each.says in wanted]

    def _clears(self) -> tuple[list[range], list[range]]:
        """Gives the places that say that the function works, and those of them that speak of it as it was found."""

        def undenied(patterns: str) -> list[range]:
            places = self.rest.find(patterns)
            return [each for each in places if {"not", "no"}.isdisjoint(self.all.terms[: each.start][-2:])]

        repaired_at = min((place.start for place in self.rest.find("repair|after|coax|reset")), default=len(self.words))
        plain = undenied(signs.CLEARED) + undenied(signs.IN_SAFE_POSITION.get(self.family, ""))
        firm = undenied(signs.STILL_CLEARED)
        return plain + firm, [place for place in plain if place.stop <= repaired_at] + firm

    def _found_by(self) -> tuple[str, list[range]]:
        """Gives how the failure was found, unless that was by diagnostics or is not said."""
        if self.recorded_detection:
            return "" if self.recorded_detection == Detection.DIAGNOSTICS else self.recorded_detection, []
        # “Tested OK” and “resulted in a trip” are about what followed.
        later = [place for place in self.all_clears if place not in self.clears]
        terms = self.all.without([*later, *self.all.find("caused during")])
        for method, patterns in signs.FOUND_BY:
            if places := list(terms.find(patterns)):
                return method, places[:1]
        return "", []

    def _is_within(self) -> bool:
        said = any(self._is_clear(place) for place in self.rest.find(signs.WITHIN))
        return said or (self.comparison is not None and not self.comparison.is_beyond)

    def _is_clear(self, place: range) -> bool:
        return any(place.start in clear for clear in self.clears)

    def _is_too_far(self, is_beyond: bool) -> bool:
        if self._is_within():
            return False
        if is_beyond or self.all.has("lowtrip"):
            return True
        return bool(self._saying(Says.TOO_FAR)) and not self.clears and not self.rest.has(signs.SLIGHT)

    def _is_tolerated(self) -> bool:
        """Says whether the text has a deviation, and says that it is too small to matter."""
        if self._saying(Says.FAULT) or not self._saying(Says.TOO_FAR, Says.SOME_WAY):
            return False
        if self._is_within():
            return True
        is_slight = self.rest.has(signs.SLIGHT)
        if self._saying(Says.TOO_FAR):
            return is_slight and bool(self.clears)
        return is_slight or bool(self.clears)

    def _announcements(self) -> list[range]:
        """Gives the places that say that diagnostics found it, or none if anything speaks against that."""
        if self.recorded_detection == Detection.DIAGNOSTICS:
            return [range(0)]
        if self.found_by or self.is_cut or self.all.has(signs.NOT_ANNOUNCED):
            return []
        unread = self.rest.without([each.place for each in self.found])
        if unread.has("not|no") or self.rest.has(signs.UNANNOUNCEABLE):
            return []
        return [*self.rest.find(signs.ANNOUNCED), *self.currents]

    def _fault(self, faults: list[_Found]) -> Reading:
        if self._announcements():
            return self._dangerous(Classification.DD, faults)
        is_hidden = self.found_by in (Detection.TEST, Detection.DEMAND) or self.all.has(signs.NOT_ANNOUNCED)
        if is_hidden and self._saying(Says.FAULT) and not self.clears:
            return self._dangerous(Classification.DU, faults)
        is_hidden = is_hidden or bool(self._saying(Says.TOO_FAR))
        return self._unsure([each.place for each in faults], is_hidden)._replace(failure_mode=faults[0].mode)

    def _dangerous(self, classification: str, found: list[_Found], more: Iterable[range] = ()) -> Reading:
        mode = next((each.mode for each in found if each.mode), _USUAL_MODE.get(self.family, "FTF"))
        is_detected = classification == Classification.DD
        how = self._announcements() if is_detected else self.found_by_places
        spans = self._spans([*(each.place for each in found), *more, *how])
        detection = Detection.DIAGNOSTICS.value if is_detected else self.found_by
        return Reading(str(classification), mode, detection, spans, danger=True)

    def _harmless(self) -> Reading:
        found = [each for each in self.found if self.clears or not each.if_cleared]
        tolerated = [each._replace(says=Says.DEGRADED) for each in self._saying(Says.TOO_FAR, Says.SOME_WAY)]
        is_cosmetic = self.rest.has("cosmetic|paint")
        if is_cosmetic or any(each.says == Says.NON_CRITICAL for each in found):
            found = [each for each in found if each.mode != "STD"]  # it is the paint or the label that is damaged
        ranked = [each for says in _HARMLESS for each in tolerated + found if each.says == says]
        if doubts := self._doubts(found, ranked[0].says if ranked else None):
            return self._unsure(doubts)
        if self.is_cut or not ranked:
            return Reading(doubt=self.is_cut)
        best = ranked[0]
        places = [each.place for each in ranked if each.says == best.says]
        spans = self._spans(places + self.clears + self.found_by_places)
        return Reading(str(_HARMLESS[best.says]), best.mode, self.found_by, spans)

    def _doubts(self, found: list[_Found], says: Says | None) -> list[range]:
        """Gives the places of words that may speak of a dangerous failure, and that no sign accounts for."""
        unread = self.all.without([*self.denied, *self.all_clears, *(each.place for each in found)])
        doubts = list(unread.find(ALARMING))
        if says == Says.SAFE:
            # A trip explains what broke, but not what a test or a real demand brought to light.
            aftermath = unread.without(list(unread.find("after ~ test")))  # “does not reopen after the test”
            return doubts + list(aftermath.find("test|demand|stop, # s|min|%"))
        if self.clears:
            cleared_at = max(place.start for place in self.clears)
            return doubts + [place for place in unread.find(signs.RESERVATIONS) if place.start > cleared_at]
        unknown = [range(at, at + 1) for at, term in enumerate(unread.terms) if len(term) > 3 and not is_known(term)]
        return doubts + list(unread.find(signs.UNSETTLING)) + (unknown if len(unknown) > MOST_UNKNOWN else [])

    def _unsure(self, places: list[range], danger: bool = False) -> Reading:
        return Reading(spans=self._spans(places), danger=danger, doubt=True)

    def _spans(self, places: Iterable[range]) -> tuple[Span, ...]:
        rows = [self.words[place.start : place.stop] for place in places if place]
        return merged((min(word.start for word in row), max(word.end for word in row)) for row in rows)

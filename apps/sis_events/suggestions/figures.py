"""What the figures in a text say, such as “closed in 48 s, req 30 s”."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_events.suggestions.patterns import Terms
from sis_events.suggestions.signs import OPENING, SENSORS, VALVES, Family
from sis_events.suggestions.words import NUMBER, Word

SECONDS = {"s": 1, "min": 60}
# Our own margins, wide enough that a figure beyond them is hardly a matter of tolerance.
SETPOINT_MARGIN = 1.05
LIFT_MARGIN = 1.2
LEAST_SHARE_OF_GAS = 0.7
LIVE_MILLIAMPS = (3.8, 20.6)


class Figure(NamedTuple):
    value: float  # a time is in seconds
    is_time: bool
    place: range


class Comparison(NamedTuple):
    is_beyond: bool
    mode: str  # empty: the equipment's usual dangerous one
    places: list[range]


def compare(words: Sequence[Word], terms: Terms, family: Family) -> Comparison | None:
    """Holds what was measured against the limit, setpoint or test gas that the text gives, if it gives both."""

    def figures(patterns: str) -> list[Figure]:
        return [_figure(words, place) for place in terms.find(patterns)]

    def others(taken: list[Figure], patterns: str) -> list[Figure]:
        used = {index for figure in taken for index in figure.place}
        return [figure for figure in figures(patterns) if used.isdisjoint(figure.place)]

    if family in Family.DETECTOR and (gas := figures("# % lel? test|calibration? gas|applied, applied|gas of? # %")):
        read = others(gas, "read|reach|respond|only ~ # %|lel")
        if read and read[0].value < LEAST_SHARE_OF_GAS * gas[0].value:
            return Comparison(True, "LOO", [gas[0].place, read[0].place])
    if setpoints := figures("setpoint is|of|during? #"):
        acted = others(setpoints, "trip|lift|open|alarm|transmitter ~ #")
        if acted and _acted_late(acted[0].value, setpoints[0].value, terms, family):
            return Comparison(True, "", [acted[0].place, setpoints[0].place])
    if family in OPENING:
        for share in figures("lift|open during? # %"):
            if share.value > 100 * LIFT_MARGIN:
                return Comparison(True, "", [share.place])
    limits = figures("limit time? is|of|below? # s|min?") or figures("# s|min|% limit") or figures("against # s|min")
    if not limits:
        return None
    limit = limits[0]
    times = others(limits, "# s|min")
    measured = times if limit.is_time or times else others(limits, "leak|drift|passing ... #")
    if not measured:
        return None
    worst = max(measured)
    mode = "DOP" if worst.is_time else "LCP" if family in VALVES else "AIR"
    return Comparison(worst.value > limit.value, mode, [worst.place, limit.place])


def fault_currents(words: Sequence[Word], terms: Terms, family: Family) -> list[range]:
    """Gives the places of currents outside 4 to 20 mA, by which a sensor says that it has failed."""
    low, high = LIVE_MILLIAMPS
    currents = terms.find("# ma") if family in SENSORS else ()
    return [place for place in currents if not low <= words[place.start].value <= high]


def _acted_late(value: float, setpoint: float, terms: Terms, family: Family) -> bool:
    if terms.has("lowtrip"):
        return value * SETPOINT_MARGIN < setpoint
    return value > setpoint * (LIFT_MARGIN if family in OPENING else SETPOINT_MARGIN)


def _figure(words: Sequence[Word], place: range) -> Figure:
    index = next(index for index in reversed(place) if words[index].term == NUMBER)
    unit = words[index + 1].term if index + 1 < len(words) else ""
    return Figure(words[index].value * SECONDS.get(unit, 1), unit in SECONDS, place)

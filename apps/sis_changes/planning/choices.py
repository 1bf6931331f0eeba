"""Which intervals each group may have, and what they cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sis_assessment.concerns.kinds import AGAINST_THE_RATE, KINDS
from sis_changes.situation import Figures, Function, Situation
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.models import natural_key
from sis_register.selectors import Register
from sis_reliability.followup import HOURS_PER_MONTH

# A limit that equals an interval on paper must not fall below it by rounding.
SLACK = 1 + 1e-12
# The plan lengthens no group with a stop, or with one of these objections.
HOLDING_OBJECTIONS = ("insufficient", *AGAINST_THE_RATE)


@dataclass(frozen=True)
class Wishes:
    """What the user asks of a plan. Groups are named, so that wishes can be stored and typed."""

    pins: dict[str, float] = field(default_factory=dict)
    ties: list[list[str]] = field(default_factory=list)
    protect: bool = False  # changes nothing: every plan protects the SIFs that it cannot satisfy

    def __bool__(self) -> bool:
        return bool(self.pins or self.ties or self.protect)

    def as_json(self) -> dict[str, object]:
        return {"pins": self.pins, "ties": self.ties, "protect": self.protect}


class Workload(NamedTuple):
    """The proof tests of a group's tags in service."""

    following: int  # tags that follow the group's interval
    own_tests: float  # a year, of those that have their own
    test_cost: float

    def tests(self, months: float) -> float:
        return self.following * 12 / months + self.own_tests

    def cost(self, months: float) -> float:
        return self.tests(months) * self.test_cost


class Room(NamedTuple):
    """The intervals that a group may have, shortest first, and what keeps it from a longer one."""

    months: tuple[float, ...]
    limit: str
    warning: str = ""


class Variable(NamedTuple):
    """Groups that share one interval."""

    groups: tuple[int, ...]
    months: tuple[float, ...]

    def costs(self, loads: dict[int, Workload]) -> list[float]:
        """Gives the yearly cost of testing its groups at each of its intervals."""
        return [sum(loads[pk].cost(months) for pk in self.groups) for months in self.months]


def workloads(register: Register) -> dict[int, Workload]:
    """Gives each group's workload, by its id."""
    following = dict.fromkeys(register.groups, 0)
    own = dict.fromkeys(register.groups, 0.0)
    for tag in register.tags.values():
        if not tag.in_service_on(register.day):
            continue
        if tag.own_interval:
            own[tag.group_id] += 12 / tag.months
        else:
            following[tag.group_id] += 1
    return {
        pk: Workload(following[pk], own[pk], 1.0 if group.test_cost is None else group.test_cost)
        for pk, group in register.groups.items()
    }


def hold_of(figures: Figures) -> str:
    """Gives the reason why the plan may not lengthen the group, or nothing.

    A SIF that a longer interval would take past its limit is no reason: the plan may make room in another group.
    """
    if not figures["sufficient"]:
        return "too little experience"
    if figures["unreviewed"]:
        return "unreviewed notifications"
    for each in figures["concerns"]:
        if each["code"] == "requirement" and figures["indicators"]["sifs"]["holds"] is not False:
            continue
        if each["code"] == "tied":  # the plan ties them itself
            continue
        if each["level"] == "stop" or each["code"] in HOLDING_OBJECTIONS:
            title = KINDS[each["code"]].title
            return title[0].lower() + title[1:]
    return ""


def outside_limit(figures: Figures) -> float | None:
    """Gives the longest interval of a group with tags in no SIF, and None for any other group.

    The SIFs say nothing about the margin of those tags.
    """
    is_in_sifs = bool(figures["indicators"]["sifs"]["limit"])
    if not figures["tags_outside_sifs"] or (figures["sifs_are_typical"] and is_in_sifs):
        return None
    return max(figures["recommended_months"], figures["interval_months"])


def room_of(figures: Figures, allowed: Sequence[float], hold: str = "") -> Room:
    """Gives the intervals that a group which serves a SIF may have. `hold` is a further reason not to lengthen it."""
    current = figures["interval_months"]
    maximum = figures["max_interval_months"]
    hold = hold_of(figures) or hold
    limits = []
    if hold:
        limits.append((current, hold))
    if maximum:
        limits.append((maximum, "the group's maximum"))
    limits.append((2 * current, "at most doubled"))
    if outside := outside_limit(figures):
        limits.append((outside, "its tags in no SIF"))
    longest, limit = min(limits, key=lambda each: each[0])
    months = [each for each in sorted(set(allowed)) if each <= longest * SLACK]
    warning = ""
    if not months:
        months = [min(current, longest)]
        warning = f"No allowed interval is short enough for {figures['group']}, so it gets {months[0]:g} months."
    elif len(months) == len(set(allowed)) and not hold:
        limit = "the longest allowed"
    if figures["m2_hours"] is not None:
        within = [each for each in months if each * HOURS_PER_MONTH <= figures["m2_hours"] * SLACK]
        if not within:
            warning = f"No allowed interval keeps {figures['group']} within its PFD budget, so it gets the shortest."
            if not figures["m2_hours"]:
                warning += " Only a better test or an overhaul helps."
        if within != months:
            months = within or months[:1]
            limit = "its PFD budget"
    return Room(tuple(months), limit, warning)


def groups_in(functions: Iterable[Function]) -> set[int]:
    return {device.group_id for function in functions for device in function.devices}


def ties_of(situation: Situation, wishes: Wishes) -> list[set[int]]:
    """Gives the sets of groups that share an interval: by the user's wish, or because they are tested together."""
    registered = [[each["group"], *each["tested_with"]] for each in situation.groups.values() if each["tested_with"]]
    ties = [{_group_named(situation, name) for name in tie} for tie in [*wishes.ties, *registered]]
    return _merged(ties)


def variables_of(
    situation: Situation, allowed: Sequence[float], wishes: Wishes, holds: dict[int, str]
) -> tuple[list[Variable], dict[int, Room]]:
    """Gives the variables that a plan chooses an interval for, and each group's room by its id.

    `holds` are further reasons not to lengthen a group, by its id. Refuses pins and ties that the rules, or each
    other, leave no interval for.
    """
    groups = situation.groups
    ties = ties_of(situation, wishes)
    tied = {pk for tie in ties for pk in tie}
    pins = {_group_named(situation, name): months for name, months in wishes.pins.items()}
    rooms = _rooms(situation, allowed, pins, tied, holds)
    wished = pins.keys() | {_group_named(situation, name) for tie in wishes.ties for name in tie}
    alone = [{pk} for pk in groups if pk not in tied]
    variables = []
    for members in [*ties, *alone]:
        ordered = sorted(members, key=lambda pk: groups[pk]["group"])
        common = set.intersection(*(set(rooms[pk].months) for pk in ordered))
        if common:
            variables.append(Variable(tuple(ordered), tuple(sorted(common))))
            continue
        offers = "; ".join(f"{groups[pk]['group']} can have {_listed(rooms[pk].months)}" for pk in ordered)
        problem = f"Tied groups need one interval in common, but {offers}."
        if members & wished:
            raise Refusal(problem)
        # A tie in the register must not cost the whole facility its plan.
        for pk in ordered:
            kept = min(groups[pk]["interval_months"], rooms[pk].months[-1])
            warning = f"{problem} None is lengthened." if pk == ordered[0] else ""
            rooms[pk] = Room((kept,), "a group that it is tied to", warning)
            variables.append(Variable((pk,), (kept,)))
    variables.sort(key=lambda variable: groups[variable.groups[0]]["group"])
    return variables, rooms


def _rooms(
    situation: Situation, allowed: Sequence[float], pins: dict[int, float], tied: set[int], holds: dict[int, str]
) -> dict[int, Room]:
    """Gives each group's room by its id. One that serves no SIF gets its recommendation."""
    serving = groups_in(situation.functions)
    rooms = {}
    for pk, figures in situation.groups.items():
        room = room_of(figures, allowed, holds.get(pk, ""))
        advised = figures["recommended_months"]
        limit = "its recommendation, since it is in no SIF"
        hold = hold_of(figures)
        if hold and advised > figures["interval_months"]:
            advised = figures["interval_months"]
            limit = hold
        if pk in pins:
            room = _pinned(figures, room, pins[pk], None if pk in serving else advised)
        elif pk not in serving:
            # A tie may take it below its recommendation, but not above.
            shorter = [each for each in sorted(set(allowed)) if each < advised] if pk in tied else []
            room = Room((*shorter, advised), limit)
        rooms[pk] = room
    return rooms


def _pinned(figures: Figures, room: Room, months: float, advised: float | None) -> Room:
    """Gives the room of a pinned group, or refuses the pin.

    Keeping the current interval is always possible, though it may be off the list or past the budget.
    """
    if months in room.months or months == advised:
        return Room((months,), "pinned")
    if months == figures["interval_months"]:
        past = f"{figures['group']} is pinned at {formatting.months(months)}, past its limit ({room.limit})."
        longest = figures["max_interval_months"] or months
        if figures["m2_hours"] is not None:
            longest = min(longest, figures["m2_hours"] / HOURS_PER_MONTH * SLACK)
        return Room((months,), "pinned", past if months > longest else "")
    raise Refusal(
        f"{figures['group']} cannot be pinned at {months:g} months. It can have {_listed(room.months)} ({room.limit})."
    )


def _listed(months: Sequence[float]) -> str:
    return f"{', '.join(f'{each:g}' for each in months)} months"


def _group_named(situation: Situation, name: str) -> int:
    for pk, figures in situation.groups.items():
        if natural_key(figures["group"]) == natural_key(name):
            return pk
    raise Refusal(f"There is no group “{name[:100]}” in use on {situation.day}.")


def _merged(ties: list[set[int]]) -> list[set[int]]:
    """Joins the ties that share a group, and drops those of a single group."""
    merged: list[set[int]] = []
    for tie in ties:
        touching = [other for other in merged if other & tie]
        merged = [other for other in merged if not other & tie]
        merged.append(tie.union(*touching))
    return [tie for tie in merged if len(tie) > 1]

"""The SIFs and groups as an assessment saw them, and what other intervals would make of each SIF."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import starmap
from typing import NamedTuple

from django.db.models import QuerySet

from sis_assessment import stored
from sis_assessment.calculation import Facts, calculate
from sis_assessment.calculation.integrity import Integrity, evaluate_loops
from sis_assessment.models import Assessment, SifResult
from sis_assessment.results import GroupFigures
from sis_assessment.selectors import groups_of
from sis_core.dates import today
from sis_register.modelling import YEARS_AHEAD, Loop, Part, loop_from, part_of, structure_problem
from sis_register.models import Element
from sis_register.stages import Device, Stage, devices_in, with_devices

Figures = GroupFigures


@dataclass(frozen=True)
class Schedule:
    """Intervals in months, by id, that replace those of the day. None lets a tag follow its group."""

    groups: Mapping[int, float] = field(default_factory=dict)
    tags: Mapping[int, float | None] = field(default_factory=dict)

    def __or__(self, other: "Schedule") -> "Schedule":
        return Schedule({**self.groups, **other.groups}, {**self.tags, **other.tags})

    def months_of(self, device: Device) -> float:
        """Gives the device's interval. A tag that returns to its group needs that group in `groups`."""
        own = self.tags.get(device.tag_id, device.months if device.own_interval else None)
        return own or self.groups.get(device.group_id, device.months)


class Function(NamedTuple):
    """A SIF, with all that its PFD or PFH depends on."""

    id: int
    name: str
    requirement: float
    by_pfh: bool
    mission_years: float | None
    stages: Sequence[Stage]
    rates: Mapping[int, float]  # the updated means, by group id
    rates_70: Mapping[int, float]  # the decision rates

    @property
    def devices(self) -> list[Device]:
        return devices_in(self.stages)

    @property
    def measure(self) -> str:
        return "PFH" if self.by_pfh else "PFD"

    def loop(self, schedule: Schedule, *, mean: bool = False) -> Loop:
        """Builds the engine's model with these intervals, at the decision rates or else the updated means."""
        return self.loop_of_parts([self.part(stage, schedule, mean=mean) for stage in self.stages])

    def part(self, stage: Stage, schedule: Schedule, *, mean: bool = False) -> Part:
        """Builds one subsystem of `loop`."""
        rates = self.rates if mean else self.rates_70
        return part_of(stage, lambda device: (rates[device.group_id], schedule.months_of(device)))

    def loop_of_parts(self, parts: Sequence[Part]) -> Loop:
        return loop_from(tuple(parts), self.mission_years, YEARS_AHEAD)

    def with_devices(self, change: Callable[[Device], Device]) -> "Function":
        """Gives a copy in which `change` has been applied to every device."""
        return self._replace(stages=with_devices(self.stages, change))


class Evaluator:
    """The exact engine, which is asked about each distinct loop once."""

    def __init__(self) -> None:
        self._known: dict[bool, dict[Loop, Integrity | str]] = {False: {}, True: {}}

    def results(self, loops: Sequence[tuple[Loop, bool]]) -> list[Integrity | str]:
        """Gives the figures of each (loop, whether it is judged by PFH), or why the engine refuses it."""
        for by_pfh, known in self._known.items():
            new = [loop for loop, wanted in loops if wanted == by_pfh and loop not in known]
            if new:
                known |= evaluate_loops(new, new if by_pfh else ())
        return [self._known[by_pfh][loop] for loop, by_pfh in loops]

    def values(self, loops: Sequence[tuple[Loop, bool]]) -> list[float]:
        """Gives each loop's PFD or PFH, and infinity where the engine refuses, since that meets no requirement."""
        return [math.inf if isinstance(found, str) else found.judged for found in self.results(loops)]

    def of(self, functions: Sequence[Function], schedule: Schedule, *, mean: bool = False) -> list[float | None]:
        """Gives each SIF's PFD or PFH with these intervals, or None where it cannot be evaluated."""
        return self.of_cases([(each, schedule) for each in functions], mean=mean)

    def of_cases(self, cases: Sequence[tuple[Function, Schedule]], *, mean: bool = False) -> list[float | None]:
        """Gives what `of` does, for SIFs that each have their own schedule.

        The engine takes a SIF's cases together for little more than the cost of one.
        """
        modelled = {}
        for index, (function, schedule) in enumerate(cases):
            if not structure_problem(function.stages):
                modelled[index] = (function.loop(schedule, mean=mean), function.by_pfh)
        values = self.values(list(modelled.values()))
        found = {index: value for index, value in zip(modelled, values, strict=True) if value < math.inf}
        return [found.get(index) for index in range(len(cases))]


@dataclass
class Situation:
    day: date
    groups: dict[int, Figures]  # by id, without the retired
    functions: list[Function]  # by name

    @classmethod
    def of_facts(cls, facts: Facts) -> "Situation":
        """Builds the situation from live records, with no stored assessment."""
        outcome = calculate(facts, today(), with_chances=False)
        rates = outcome.rates
        decision_rates = outcome.decision_rates
        functions = (
            Function(
                id=sif.pk,
                name=sif.name,
                requirement=sif.requirement,
                by_pfh=sif.judged_by_pfh,
                mission_years=sif.mission_years,
                stages=outcome.stages[sif.pk],
                rates=rates,
                rates_70=decision_rates,
            )
            for sif in facts.register.sifs
        )
        return cls(facts.day, outcome.groups, _by_name(functions))

    @classmethod
    def of_assessment(
        cls, assessment: Assessment, *, groups: Collection[int] | None = None, sif: int | None = None
    ) -> "Situation":
        """Builds the situation with every group, and with all SIFs, those that `groups` serve, or one."""
        results = assessment.sifs.all()
        if groups is not None:
            results = results.filter(sif__in=Element.objects.filter(tag__group__in=groups).values("subsystem__sif"))
        if sif is not None:
            results = results.filter(sif=sif)
        return cls(assessment.as_of, groups_of(assessment), functions_of(results))

    @property
    def current(self) -> Schedule:
        return Schedule({pk: figures["interval_months"] for pk, figures in self.groups.items()})


def functions_of(results: QuerySet[SifResult]) -> list[Function]:
    """Reads the SIFs of some stored results, in the order of their names."""
    rows = list(results.values_list("sif_id", "requirement", "inputs"))
    if rows and "sif" not in rows[0][2]:  # 0.2.0 and earlier stored these with the figures only
        figures = dict(results.values_list("sif_id", "figures"))
        rows = [(pk, requirement, inputs | stored.heading_of(figures[pk])) for pk, requirement, inputs in rows]
    return _by_name(starmap(_stored_function, rows))


def _by_name(functions: Iterable[Function]) -> list[Function]:
    return sorted(functions, key=lambda function: function.name)


def _stored_function(sif_id: int, requirement: float, inputs: stored.SifInputs) -> Function:
    return Function(
        id=sif_id,
        name=inputs["sif"],
        requirement=requirement,
        by_pfh=inputs["judged_by"] == "PFH",
        mission_years=inputs["mission_years"],
        stages=stored.stages_in(inputs, operating=True),
        rates=stored.rates_in(inputs),
        rates_70=stored.rates_in(inputs, for_decisions=True),
    )

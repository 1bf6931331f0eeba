"""The SIFs and groups as an assessment saw them, and what other intervals would make of each SIF."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from sis_assessment.calculation import Facts
from sis_assessment.calculation.experience import group_history
from sis_assessment.calculation.groups import group_figures
from sis_assessment.calculation.integrity import Integrity, evaluate_loops
from sis_assessment.models import Assessment, SifResult
from sis_assessment.selectors import stages_of
from sis_register.modelling import Loop, loop_of, structure_problem
from sis_register.models import Element
from sis_register.selectors import Device, Stage, devices_in

Figures = dict[str, Any]


@dataclass(frozen=True)
class Schedule:
    """Intervals in months, by id, that replace those of the day. None lets a tag follow its group."""

    groups: Mapping[int, float] = field(default_factory=dict)
    tags: Mapping[int, float | None] = field(default_factory=dict)

    def __or__(self, other: "Schedule") -> "Schedule":
        return Schedule({**self.groups, **other.groups}, {**self.tags, **other.tags})

    def months_of(self, device: Device) -> float:
        """A tag that returns to its group needs that group in `groups`."""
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
    rates_70: Mapping[int, float]

    @property
    def devices(self) -> list[Device]:
        return devices_in(self.stages)

    @property
    def measure(self) -> str:
        return "PFH" if self.by_pfh else "PFD"

    def loop(self, schedule: Schedule, *, mean: bool = False) -> Loop:
        rates = self.rates if mean else self.rates_70
        return loop_of(self.stages, lambda d: (rates[d.group_id], schedule.months_of(d)), self.mission_years)

    def with_devices(self, change: Callable[[Device], Device]) -> "Function":
        stages = [s._replace(channels=tuple(tuple(map(change, each)) for each in s.channels)) for s in self.stages]
        return self._replace(stages=stages)


class Evaluator:
    """The exact engine, which is asked about each distinct loop once."""

    def __init__(self) -> None:
        self._known: dict[bool, dict[Loop, Integrity | str]] = {False: {}, True: {}}

    def results(self, loops: Sequence[tuple[Loop, bool]]) -> list[Integrity | str]:
        """For (loop, judged by PFH): its figures, or why the engine refuses it."""
        for by_pfh, known in self._known.items():
            if new := [loop for loop, wanted in loops if wanted == by_pfh and loop not in known]:
                known |= evaluate_loops(new, new if by_pfh else ())
        return [self._known[by_pfh][loop] for loop, by_pfh in loops]

    def values(self, loops: Sequence[tuple[Loop, bool]]) -> list[float]:
        """Infinity where the engine refuses, since that meets no requirement."""
        return [math.inf if isinstance(found, str) else found.judged for found in self.results(loops)]

    def of(self, functions: Sequence[Function], schedule: Schedule, *, mean: bool = False) -> list[float | None]:
        """None for a SIF that cannot be evaluated."""
        return self.of_cases([(each, schedule) for each in functions], mean=mean)

    def of_cases(self, cases: Sequence[tuple[Function, Schedule]], *, mean: bool = False) -> list[float | None]:
        """As `of`, each with its own schedule. The engine takes a SIF's cases together for little more than one."""
        modelled = {index: case for index, case in enumerate(cases) if not structure_problem(case[0].stages)}
        values = self.values([(each.loop(schedule, mean=mean), each.by_pfh) for each, schedule in modelled.values()])
        found = {index: value for index, value in zip(modelled, values, strict=True) if value < math.inf}
        return [found.get(index) for index in range(len(cases))]


@dataclass
class Situation:
    day: date
    groups: dict[int, Figures]  # by id, without the retired
    functions: list[Function]  # by name

    @classmethod
    def of_facts(cls, facts: Facts) -> "Situation":
        """Without the rest of an assessment, which takes as long as a plan does."""
        register = facts.register
        histories = {pk: group_history(facts, group) for pk, group in register.groups.items()}
        rates = {pk: history.updates[-1].posterior.mean for pk, history in histories.items()}
        rates_70 = {pk: history.updates[-1].posterior.quantile(0.7) for pk, history in histories.items()}
        in_use = {pk: each for pk, each in histories.items() if (each.group.retired_on or date.max) > facts.day}
        functions = (
            Function(
                s.pk, s.name, s.requirement, s.judged_by_pfh, s.mission_years, register.stages[s.pk], rates, rates_70
            )
            for s in register.sifs
        )
        return cls(facts.day, {pk: group_figures(facts, each, []) for pk, each in in_use.items()}, _by_name(functions))

    @classmethod
    def of_assessment(
        cls, assessment: Assessment, *, groups: Collection[int] | None = None, sif: int | None = None
    ) -> "Situation":
        """Every group, and the SIFs that these groups serve, or one SIF."""
        results = assessment.sifs.defer("reason")
        if groups is not None:
            results = results.filter(sif__in=Element.objects.filter(tag__group__in=groups).values("subsystem__sif"))
        if sif is not None:
            results = results.filter(sif=sif)
        figures = dict(assessment.groups.order_by("group__key").values_list("group_id", "figures"))
        return cls(assessment.as_of, figures, _by_name(map(_stored_function, results)))

    @property
    def current(self) -> Schedule:
        return Schedule({pk: figures["interval_months"] for pk, figures in self.groups.items()})


def _by_name(functions: Iterable[Function]) -> list[Function]:
    return sorted(functions, key=lambda function: function.name)


def _stored_function(result: SifResult) -> Function:
    rates, rates_70 = ({int(pk): rate for pk, rate in result.inputs[key].items()} for key in ("rates", "rates_70"))
    figures, stages = result.figures, stages_of(result)
    required = figures["requirement"], figures["judged_by"] == "PFH", figures["mission_years"]
    return Function(result.sif_id, figures["sif"], *required, stages, rates, rates_70)

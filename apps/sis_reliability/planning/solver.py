"""The search: solve the program, judge its answer exactly, add cuts against what fails, and repeat."""

import time
from collections.abc import Callable, Sequence

from sis_reliability.planning.cuts import Knowledge
from sis_reliability.planning.problem import Cell, Judge, Requirement, Solution
from sis_reliability.planning.program import Answer, Program


def solve(
    costs: Sequence[Sequence[float]],
    requirements: Sequence[Requirement],
    judge: Judge,
    *,
    seconds: float = 120,
    on_round: Callable[[int], None] | None = None,
) -> Solution:
    """Gives the cheapest choice of options that meets the requirements, by a cutting-plane method.

    `costs` holds each variable's cost by option, in any one unit. Past `seconds`, the answer passes but may not be the
    cheapest.
    """
    return _Search(costs, requirements, judge, time.monotonic() + seconds, on_round).run()


def failures_of(
    requirements: Sequence[Requirement], judge: Judge, wanted: Sequence[int], options: Sequence[int]
) -> dict[int, float]:
    """Gives those of the wanted requirements that the options miss, with their values, the worst first."""
    cells = ((index, requirements[index].cell(options)) for index in wanted)
    asked = [(index, cell) for index, cell in cells if not requirements[index].surely_met(cell)]
    missed = {}
    for (index, _), value in zip(asked, judge(asked), strict=True):
        if not value <= requirements[index].limit:  # so that NaN is a miss
            missed[index] = value
    worst_first = sorted(missed, key=lambda index: -missed[index] / requirements[index].limit)
    return {index: missed[index] for index in worst_first}


class _Search:
    def __init__(
        self,
        costs: Sequence[Sequence[float]],
        requirements: Sequence[Requirement],
        judge: Judge,
        deadline: float,
        on_round: Callable[[int], None] | None,
    ) -> None:
        self.costs = costs
        self.requirements = requirements
        self.judge = judge
        self.deadline = deadline
        self.on_round = on_round
        self.known: dict[int, Knowledge] = {}
        self.rounds = 0

    def run(self) -> Solution:
        everything = list(range(len(self.requirements)))
        cautious = [0] * len(self.costs)
        # What the most cautious choice meets is satisfiable. The rest may still be met by another.
        verdicts = {index: self._satisfiable(index) for index in self._failures(everything, cautious)}
        unsatisfiable = [index for index, verdict in verdicts.items() if verdict is False]
        given_up = [index for index, verdict in verdicts.items() if verdict is None]
        options, proven = self._cheapest([index for index in everything if verdicts.get(index, True)])
        if options is None:
            given_up = [index for index in verdicts if index not in unsatisfiable]
            options, _ = self._cheapest([index for index in everything if index not in verdicts])
        return Solution(
            options=options or cautious,
            optimal=proven and not given_up,
            unsatisfiable=unsatisfiable,
            given_up=given_up,
            rounds=self.rounds,
        )

    def _satisfiable(self, index: int) -> bool | None:
        """Says whether some choice meets this requirement alone, or gives None if time ran out."""
        if not self.requirements[index].scope:
            return False
        knowledge = self._knowledge(index)
        if not knowledge.hopeless:
            knowledge.sharpen()
        while not knowledge.hopeless:
            if knowledge.table is None:
                options, proven = self._cheapest([index])
                if options is not None:
                    return True
                return False if proven else None
            if knowledge.try_most_promising():
                return True
            if time.monotonic() > self.deadline:
                return None
        del self.known[index]
        return False

    def _cheapest(self, wanted: list[int]) -> Answer:
        if not self.costs:
            return Answer([], True)
        program = Program(self.costs)
        latest = [min(range(len(each)), key=each.__getitem__) for each in self.costs]
        proven = True
        while failures := self._failures(wanted, latest):
            if time.monotonic() > self.deadline:
                return Answer(self._retreat(wanted, latest), False)
            self.rounds += 1
            if self.on_round:
                self.on_round(self.rounds)
            for index in self._worth_studying(failures):
                failed = self.requirements[index].cell(latest)
                for cut in self._knowledge(index).cuts_against(failed, failures[index]):
                    program.add(cut)
            options, proven = program.solve(self.deadline - time.monotonic())
            if options is None:
                return Answer(None, True) if proven else Answer(self._retreat(wanted, latest), False)
            latest = options
        return Answer(latest, proven)

    def _failures(self, wanted: list[int], options: list[int]) -> dict[int, float]:
        return failures_of(self.requirements, self.judge, wanted, options)

    def _worth_studying(self, failures: dict[int, float]) -> list[int]:
        """Gives the failures to make cuts for: bounds are dear, and mending each variable's worst mends most others."""
        chosen = []
        covered: set[int] = set()
        for index in failures:
            scope = self.requirements[index].scope
            if index in self.known or not covered.issuperset(scope):
                chosen.append(index)
                covered.update(scope)
        return chosen

    def _retreat(self, wanted: list[int], options: list[int]) -> list[int] | None:
        """Steps toward caution wherever something fails, until nothing does. Gives None if that never comes."""
        while failures := self._failures(wanted, options):
            involved = {variable for index in failures for variable in self.requirements[index].scope}
            stepped = [
                max(option - 1, 0) if variable in involved else option for variable, option in enumerate(options)
            ]
            if stepped == options:
                return None
            options = stepped
        return options

    def _knowledge(self, index: int) -> Knowledge:
        def judge(cells: list[Cell]) -> Sequence[float]:
            return self.judge([(index, cell) for cell in cells])

        if index not in self.known:
            requirement = self.requirements[index]
            shape = tuple(len(self.costs[variable]) for variable in requirement.scope)
            self.known[index] = Knowledge(requirement, shape, judge)
        return self.known[index]

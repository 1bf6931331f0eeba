"""A reduced, ordered binary decision diagram: when votings that share members are down."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_reliability.exact.limits import too_much

#: Each input takes a level of recursion.
MAX_INPUTS = 500
MAX_STEPS = 200_000
UP = 0
DOWN = 1


class Branch(NamedTuple):
    """A decision on one input. Its two ways lead to `UP`, `DOWN` or the branch of that number, counted from 2."""

    input: int
    if_down: int
    if_up: int


class DiagramBuilder:
    """Builds functions of inputs that are each up or down. A function is the number of its first branch."""

    def __init__(self) -> None:
        # The two ends decide on an input that comes after all others.
        self._branches = [Branch(MAX_INPUTS, UP, UP), Branch(MAX_INPUTS, DOWN, DOWN)]
        self._numbers: dict[Branch, int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def input(self, number: int) -> int:
        """Gives the function that is down when this input is. Inputs are decided in the order of their numbers."""
        if number >= MAX_INPUTS:
            raise too_much(f"more than {MAX_INPUTS} devices are linked by shared ones, too many")
        return self._branch(Branch(number, DOWN, UP))

    def at_least(self, count: int, functions: Sequence[int]) -> int:
        """Gives the function that is down when `count` or more of these are."""
        # By how many must be down among the functions taken so far, from the last one backwards.
        reaches = [DOWN] + [UP] * count
        for position in reversed(range(len(functions))):
            for needed in range(count, max(0, count - position - 1), -1):
                reaches[needed] = self._choice(functions[position], reaches[needed - 1], reaches[needed])
        return reaches[count]

    def branches(self, function: int) -> list[Branch]:
        """Gives the branches of one function, numbered anew so that each follows those it leads to."""
        reached = {function}
        for number in range(function, DOWN, -1):
            if number in reached:
                reached.update((self._branches[number].if_down, self._branches[number].if_up))
        kept = sorted(reached - {UP, DOWN})
        renumbered = {old: new for new, old in enumerate([UP, DOWN, *kept])}
        branches = (self._branches[number] for number in kept)
        return [Branch(each.input, renumbered[each.if_down], renumbered[each.if_up]) for each in branches]

    def _choice(self, condition: int, if_down: int, if_up: int) -> int:
        """Gives the function that is `if_down` while `condition` is down, and otherwise `if_up`."""
        if condition == DOWN or if_down == if_up:
            return if_down
        if condition == UP:
            return if_up
        key = (condition, if_down, if_up)
        if key not in self._chosen:
            if len(self._chosen) > MAX_STEPS:
                raise too_much("the shared devices link the votings in too many ways")
            first = min(self._branches[function].input for function in key)
            ways = [self._ways(function, first) for function in key]
            down = self._choice(*(way[0] for way in ways))
            up = self._choice(*(way[1] for way in ways))
            self._chosen[key] = up if down == up else self._branch(Branch(first, down, up))
        return self._chosen[key]

    def _ways(self, function: int, first: int) -> tuple[int, int]:
        """Gives what remains of a function when the input `first` is down, and when it is up."""
        branch = self._branches[function]
        return (branch.if_down, branch.if_up) if branch.input == first else (function, function)

    def _branch(self, branch: Branch) -> int:
        number = self._numbers.setdefault(branch, len(self._branches))
        if number == len(self._branches):
            self._branches.append(branch)
        return number

"""What the solver is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sis_reliability.exact.arrays import Floats

#: One option for each variable of a requirement's scope. Option 0 is a variable's most cautious.
Cell = tuple[int, ...]
#: The exact values of (index of a requirement, cell) pairs. Infinity where there is none.
Judge = Callable[[Sequence[tuple[int, Cell]]], Sequence[float]]
#: An array with an axis for each variable of the scope, of length 1 where it does not depend on that variable.
Term = Floats


class Requirement(NamedTuple):
    """A requirement on some of the variables, met where its exact value is at most `limit`, in any one unit."""

    scope: tuple[int, ...]  # the variables that it depends on
    limit: float
    floor: Callable[[], list[Term]]  # terms whose sum is nowhere above the exact value; asked for only when needed
    surely_met: Callable[[Cell], bool] = lambda cell: False  # a quick proof, which spares the exact value
    rough_floor: Callable[[], list[Term]] | None = None  # a cheaper one, used for as long as it explains each failure

    def cell(self, options: Sequence[int]) -> Cell:
        """Gives the options of this requirement's own variables, out of those of all."""
        return tuple(options[variable] for variable in self.scope)


@dataclass
class Solution:
    """The option chosen for each variable, and the requirements that it leaves out."""

    options: list[int]
    optimal: bool  # proven
    unsatisfiable: list[int] = field(default_factory=list)  # requirements that no choice meets; they are left out
    given_up: list[int] = field(default_factory=list)  # left out without that proof: in conflict, or out of time
    rounds: int = 0

"""The cheapest choice of one option for each variable under requirements that only a slow function can judge.

Nothing is assumed of that function: it need not be a sum, nor rise with an option. A mixed-integer program holds
only constraints that follow from proven lower bounds, so its optimum is never dearer than the true one. Each of its
solutions is judged exactly, and a failure adds constraints that exclude it. The first that passes is optimal.
"""

from sis_reliability.planning.problem import Cell, Judge, Requirement, Solution, Term
from sis_reliability.planning.solver import failures_of, solve

__all__ = ["Cell", "Judge", "Requirement", "Solution", "Term", "failures_of", "solve"]

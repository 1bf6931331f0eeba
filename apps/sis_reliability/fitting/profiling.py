"""Maximising a log-likelihood of several bounded parameters, and its profile intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from sis_reliability.fitting.estimate import Floats

_HIGHER = 0.005  # a gain in log-likelihood worth starting again for
_LEVEL = 0.002  # a fall this small, a fifth of the interval away from the maximum, is a ridge
_SIGNED_ROOT_TOLERANCE = 0.002


@dataclass(frozen=True)
class Point:
    """The values of the parameters, and the log-likelihood there."""

    position: Floats
    height: float


@dataclass(frozen=True)
class Range:
    """A profile interval. None is an end that the parameter's bound cuts off."""

    lower: float | None
    upper: float | None
    on_ridge: bool


class HigherPoint(Exception):
    """A profile passed above what was taken for the maximum."""

    def __init__(self, point: Point) -> None:
        self.point = point


class Surface:
    """A log-likelihood over parameters with bounds, to be climbed and profiled.

    `function` gives the height and its gradient. Each of `sums` is a group of parameters and a cap on their sum.

    `information` is a first guess of the curvature.
    """

    def __init__(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        lower: Floats,
        upper: Floats,
        sums: Sequence[tuple[list[int], float]],
        information: float,
    ) -> None:
        self._function = function
        self.lower = lower
        self.upper = upper
        self._sums = sums
        self._units = np.full(len(lower), 1 / math.sqrt(information))

    def climb(self, start: Floats, held: int | None = None) -> Point:
        """Gives the local maximum from `start`, by SLSQP, with the parameter `held` kept as it is there."""
        start = self._feasible(start, held)
        free = np.array([index for index in range(len(start)) if index != held], dtype=int)
        best = Point(start, -np.inf)

        units = self._units[free]

        def loss(moving: Floats) -> tuple[float, Floats]:
            nonlocal best
            position = start.copy()
            position[free] = moving * units
            position = self._feasible(position, held)
            height, slope = self._function(position)
            if height > best.height:
                best = Point(position, height)
            return -height, -np.clip(slope[free] * units, -1e6, 1e6)

        if not len(free):
            loss(start[free])
            return best
        bounds = Bounds(self.lower[free] / units, self.upper[free] / units)
        constraints = [
            LinearConstraint(np.isin(free, group) * units, ub=cap - (start[held] if held in group else 0))
            for group, cap in self._sums
        ]
        options = {"ftol": 1e-8 if held is None else 1e-5, "maxiter": 200}
        for _ in range(4):
            first = best.position[free] / units
            found = minimize(
                loss, first, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
            )
            if found.success:
                break
        return best

    def adapt_to(self, top: Point) -> None:
        """Measures each parameter in its own standard deviation near `top`, which makes later climbs short."""
        slope = self._function(top.position)[1]
        for index, step in enumerate(np.eye(len(slope)) * 1e-3):
            for moved in (top.position + step, top.position - step):
                if np.array_equal(self._feasible(moved, None), moved):
                    curvature = (slope[index] - self._function(moved)[1][index]) / (moved - top.position)[index]
                    self._units[index] = 1 / math.sqrt(min(max(curvature, 1), 1e8))
                    break

    def profile(self, top: Point, index: int, drop: float, others: Sequence[Point]) -> Range:
        """Gives the profile-likelihood range of one parameter, within `drop` of `top`.

        `others` are further places to climb from. Raises HigherPoint if `top` turns out not to be the maximum.
        """
        lower = self._end(top, index, drop, -1, others)
        upper = self._end(top, index, drop, +1, others)
        low = self.lower[index] if lower is None else lower
        high = self.upper[index] if upper is None else upper
        nearby = [top.position[index] + side * (high - low) / 5 for side in (-1, +1)]
        heights = [self._at(top, index, value, top).height for value in nearby if low <= value <= high]
        return Range(lower, upper, max(heights, default=-np.inf) > top.height - _LEVEL)

    def _end(self, top: Point, index: int, drop: float, side: int, others: Sequence[Point]) -> float | None:
        """Gives one end of a profile interval, or None where the parameter's bound cuts it off.

        Steps outwards on the root of the fall in height, which is close to linear, then closes in.
        """
        bound = self.upper[index] if side > 0 else self.lower[index]
        centre = top.position[index]
        goal = math.sqrt(drop)

        def root(point: Point) -> float:
            return math.sqrt(max(top.height - point.height, 0))

        within = [other for other in others if root(other) < goal]
        inside = max([top, *within], key=lambda each: side * each.position[index])
        outside: Point | None = None
        spare = [top, *others]
        for step in range(60):
            near = inside.position[index]
            if side * (bound - near) < 1e-9:
                return None
            if outside is None:
                travelled = abs(near - centre)
                reach = travelled * min(1.05 * goal / max(root(inside), 1e-9), 4) if travelled else 0.0
                value = centre + side * min(max(reach, travelled + 0.02), abs(bound - centre))
            else:
                share = (goal - root(inside)) / (root(outside) - root(inside))
                margin = 0.01 if step % 3 else 0.3
                value = near + min(max(share, margin), 1 - margin) * (outside.position[index] - near)
            point = self._at(top, index, value, inside)
            closed = outside is not None and abs(outside.position[index] - near) < 1e-4 * abs(value - centre)
            if closed or abs(root(point) - goal) < _SIGNED_ROOT_TOLERANCE:
                # Another branch of the surface may still be higher here; then the interval goes on along it.
                rival = max((self._at(top, index, value, p) for p in spare), key=lambda p: p.height, default=point)
                spare = []
                if root(rival) > goal - 10 * _SIGNED_ROOT_TOLERANCE or rival.height <= point.height:
                    return float(value)
                inside = rival
                outside = None
            elif root(point) < goal:
                inside = point
            else:
                outside = point
        return None if outside is None else float(outside.position[index])

    def _at(self, top: Point, index: int, value: float, start: Point) -> Point:
        position = start.position.copy()
        position[index] = value
        point = self.climb(position, index)
        if point.height > top.height + _HIGHER:
            raise HigherPoint(point)
        return point

    def _feasible(self, position: Floats, held: int | None) -> Floats:
        position = np.clip(position, self.lower, self.upper)
        for group, cap in self._sums:
            if position[group].sum() > cap:
                movable = [index for index in group if index != held]
                room = cap - (position[held] if held in group else 0)
                position[movable] *= max(room, 0) / max(position[movable].sum(), 1e-300)
        return position

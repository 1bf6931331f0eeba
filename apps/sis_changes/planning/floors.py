"""Proven lower bounds of a SIF's PFD or PFH over a whole grid, from far fewer evaluations than it has cells.

The SIF is cut into independent pieces in series, each of which depends on few groups and is evaluated exactly, for
each mission time that can occur. With m a piece's mean unavailability and p an upper bound of its peak, two pieces
in series have a mean of at least m₁ + m₂ − min(m₁p₂, m₂p₁). That is below the truth by about a third of PFD².
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from sis_changes.planning.ceilings import peak_ceiling
from sis_changes.planning.grid import Grid
from sis_changes.situation import Evaluator
from sis_register.modelling import Loop, Part, default_mission_months, intervals_in, linked_parts
from sis_register.models import parse_voting
from sis_register.stages import Device, Stage, devices_in, with_devices
from sis_reliability.exact.arrays import Floats
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR
from sis_reliability.planning import Term

MOST_CELLS = 1_000_000
MOST_CELLS_OF_A_PIECE = 2_000
MOST_CELLS_OF_A_ROUGH_PIECE = 40

Stages = Sequence[Stage]


class Piece(NamedTuple):
    """Arrays over the grid's axes, of length 1 along those that it does not depend on."""

    value: Floats
    peak: Floats
    steady: bool  # it fails at a constant rate for as long as it works


def floor_of(grid: Grid, evaluator: Evaluator, rough: bool = False) -> list[Term]:
    """Gives a lower bound for each cell: one table or, for a grid too large for that, a looser sum of small ones."""
    by_pfh = grid.function.by_pfh
    most = min(MOST_CELLS_OF_A_ROUGH_PIECE, MOST_CELLS_OF_A_PIECE) if rough else MOST_CELLS_OF_A_PIECE
    cut = [piece for linked in _independent(grid) for piece in _pieces(linked, grid, most)]
    if math.prod(grid.shape) > MOST_CELLS:
        pieces = [_piece_at_least(stages, grid, evaluator) for stages in cut]
        peaks = [float(piece.peak.max()) for piece in pieces]
        if by_pfh:
            return [piece.value * (1 if piece.steady else max(1 - sum(peaks), 0)) for piece in pieces]
        return [piece.value * max(1 - sum(peaks[:index]), 0) for index, piece in enumerate(pieces)]
    missions, which = _missions(grid)
    pieces = [_piece(stages, grid, missions, which, evaluator) for stages in cut]
    floor = _pfh_in_series(pieces) if by_pfh else _pfd_in_series(pieces)
    return [floor + np.zeros(grid.shape)]  # spread over every axis


def _pfd_in_series(pieces: list[Piece]) -> Floats:
    """Gives a lower bound of the PFD of pieces in series, by the formula at the top of this file."""
    mean = np.zeros(())
    peak = np.zeros(())
    for piece in pieces:
        mean = mean + piece.value - np.minimum(mean * piece.peak, piece.value * peak)
        peak = np.minimum(peak + piece.peak, 1)
    return mean


def _pfh_in_series(pieces: list[Piece]) -> Floats:
    """Gives a lower bound of the PFH of pieces in series.

    A piece's failures count only while the others work, which for a steady one cancels out.
    """
    peaks = sum(piece.peak for piece in pieces)
    shares = (piece.value * (1 if piece.steady else np.maximum(1 - peaks + piece.peak, 0)) for piece in pieces)
    return sum(shares, np.zeros(()))


def _independent(grid: Grid) -> list[Stages]:
    """Gives the SIF's subsystems in sets that are independent of each other. Ageing only adds, so it is left out."""

    def timeless(device: Device) -> Device:
        return device._replace(ageing=device.ageing and device.ageing._replace(shape=None, test_wear=0.0))

    stages = with_devices(grid.function.stages, timeless)
    parts = grid.loop((0,) * len(grid.shape)).parts
    return [[stages[position] for position in positions] for positions in linked_parts(parts)]


def _pieces(linked: Stages, grid: Grid, most_cells: int) -> list[Stages]:
    """Gives independent pieces that are together down no more than a set of subsystems is."""
    if len(linked) == 1 and not linked[0].common_cause and not any(each.is_shared for each in devices_in(linked)):
        return [[piece] for piece in _cut(linked[0], grid, most_cells)]
    return [linked] if math.prod(_shape(linked, grid)) <= most_cells else []


def _cut(stage: Stage, grid: Grid, most_cells: int) -> Iterator[Stage]:
    """Cuts a subsystem into pieces that are together down no more than it is."""
    needed, count = parse_voting(stage.voting)

    def device_at(channel: Sequence[Device], position: int) -> tuple[Device]:
        # A channel's detected failures are one block, which is down a little less than several would be.
        keeps_detected = position == 0 and (needed == count or not stage.beta_detected)
        return (channel[position] if keeps_detected else channel[position]._replace(dd_rate=0.0),)

    if needed == count and not stage.staggered:
        for channel in stage.channels:
            for position in range(len(channel)):
                yield Stage(
                    name="piece",
                    voting="1oo1",
                    beta=0.0,
                    beta_detected=0.0,
                    ccf_model="beta",
                    staggered=False,
                    channels=(device_at(channel, position),),
                )
    elif math.prod(_shape([stage], grid)) <= most_cells:
        yield stage._replace(name="piece")
    elif not grid.function.by_pfh:
        # The vote is lost at least whenever the devices at one position lose it by themselves.
        for position in range(min(map(len, stage.channels))):
            piece = stage._replace(name="piece", channels=tuple(device_at(each, position) for each in stage.channels))
            if math.prod(_shape([piece], grid)) <= most_cells:
                yield piece


def _shape(stages: Stages, grid: Grid) -> tuple[int, ...]:
    """Gives the grid's shape, with length 1 along the axes that the subsystems do not depend on."""
    own = {grid.axis_of(device) for device in devices_in(stages)}
    return tuple(size if axis in own else 1 for axis, size in enumerate(grid.shape))


def _constant_intervals(grid: Grid) -> frozenset[float]:
    """Gives the proof and partial test intervals that are the same in every cell."""
    schedule = grid.schedule((0,) * len(grid.shape))
    devices = grid.function.devices
    proof = {schedule.months_of(device) for device in devices if grid.axis_of(device) is None}
    return frozenset(proof | {device.partial_months for device in devices if device.partial_months})


def _missions(grid: Grid) -> tuple[list[float], np.ndarray]:
    """Gives the mission times that occur, in hours, and for each cell the index of its own."""
    if years := grid.function.mission_years:
        return [years * HOURS_PER_YEAR], np.zeros((1,) * len(grid.shape), dtype=int)
    # Axis by axis: the distinct sets of intervals so far, and the index of each cell's set.
    sets = [_constant_intervals(grid)]
    which = np.zeros((), dtype=int)
    for variable in grid.axes:
        grown: dict[frozenset[float], int] = {}
        steps = [[grown.setdefault(each | {months}, len(grown)) for months in variable.months] for each in sets]
        sets = list(grown)
        which = np.array(steps)[which]
    hours = [default_mission_months(each) * HOURS_PER_MONTH for each in sets]
    missions, index = np.unique(hours, return_inverse=True)
    return missions.tolist(), index[which]


def _piece(stages: Stages, grid: Grid, missions: list[float], which: np.ndarray, evaluator: Evaluator) -> Piece:
    """Evaluates a piece in each cell, at that cell's own mission time."""
    shape = _shape(stages, grid)
    others = tuple(axis for axis, size in enumerate(shape) if size == 1)
    occurs = np.array([np.broadcast_to((which == k).any(others, keepdims=True), shape) for k in range(len(missions))])
    found = _by_mission(stages, grid, missions, occurs, evaluator)
    cells = np.ix_(*map(np.arange, shape))
    return found._replace(value=found.value[(which, *cells)], peak=found.peak[(which, *cells)])


def _piece_at_least(stages: Stages, grid: Grid, evaluator: Evaluator) -> Piece:
    """Evaluates a piece in each cell, at the least over every mission time that the grid can have."""
    missions = _possible_missions(grid)
    everywhere = np.ones((len(missions), *_shape(stages, grid)), dtype=bool)
    found = _by_mission(stages, grid, missions, everywhere, evaluator)
    return found._replace(value=found.value.min(axis=0), peak=found.peak.max(axis=0))


def _possible_missions(grid: Grid) -> list[float]:
    if years := grid.function.mission_years:
        return [years * HOURS_PER_YEAR]

    def grow(sets: set[frozenset[float]], options: Sequence[float]) -> set[frozenset[float]]:
        return {_without_divisors(each | {months}) for each in sets for months in options}

    sets = reduce(grow, (variable.months for variable in grid.axes), {_constant_intervals(grid)})
    return sorted({default_mission_months(each) * HOURS_PER_MONTH for each in sets})


def _without_divisors(intervals: frozenset[float]) -> frozenset[float]:
    """Drops the intervals that divide a longer one. They change neither the common cycle nor the longest interval."""
    return frozenset(each for each in intervals if not any(other > each and other % each == 0 for other in intervals))


def _by_mission(stages: Stages, grid: Grid, missions: list[float], wanted: np.ndarray, evaluator: Evaluator) -> Piece:
    """Evaluates a piece wherever `wanted` is true. Its first axis, and the result's, is the ascending `missions`."""
    function = grid.function
    value = np.zeros(wanted.shape)
    peak = np.zeros(wanted.shape)
    places: dict[Loop, list[tuple[int, ...]]] = defaultdict(list)
    cells = product(*map(range, wanted.shape[1:]))
    for cell, is_wanted in zip(cells, wanted.reshape(len(missions), -1).T.tolist(), strict=True):
        parts = tuple(grid.part(stage, cell) for stage in stages)
        np.moveaxis(peak, 0, -1)[cell] = min(sum(peak_ceiling(part, missions[-1]) for part in parts), 1)
        by_hours = defaultdict(list)
        for index, hours in enumerate(_telling_hours(parts, missions, function.by_pfh)):
            if is_wanted[index]:
                by_hours[hours].append((index, *cell))
        for hours, own in by_hours.items():
            places[Loop(parts, hours)] += own
    for own, found in zip(places.values(), evaluator.values([(loop, function.by_pfh) for loop in places]), strict=True):
        for place in own:
            value[place] = found if found < math.inf else 0
    return Piece(value, peak, steady=len(parts) == 1 and parts[0].is_plain and not stages[0].is_redundant)


def _telling_hours(parts: Sequence[Part], missions: Sequence[float], by_pfh: bool) -> Sequence[float]:
    """Gives for each mission one that is no longer, and over which the piece's figure is no higher.

    Where tests find everything, whole cycles all have the same mean, but for the first, which has nothing left over
    from before. So the mean grows with the number of cycles, and hardly at all after twenty years.
    """
    blocks = parts[0].blocks
    intervals = intervals_in(parts)
    if len(parts) > 1 or not parts[0].is_plain or any(b.coverage < 1 for b in blocks) or any(m % 1 for m in intervals):
        return missions
    cycle = math.lcm(*map(int, intervals)) * HOURS_PER_MONTH
    telling: float = cycle
    if parts[0].staggered or any(block.repair_hours for block in blocks):
        if by_pfh:
            return missions
        telling = default_mission_months(intervals) * HOURS_PER_MONTH
    return [min(telling, mission) if mission % cycle == telling % cycle == 0 else mission for mission in missions]

"""Settling the unit of a column of numbers, and asking about values that are implausible in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from django.core.exceptions import ValidationError

from sis_core.tables import numbers, units
from sis_core.tables.base import Cell, as_text, shorten
from sis_core.tables.body import heading_key
from sis_core.tables.quantities import converted, split_quantity
from sis_core.tables.units import Unit
from sis_exchange.asking import Asker
from sis_exchange.kinds.headings import Match
from sis_exchange.kinds.helpers import PARTS
from sis_exchange.questions import Question, Topic
from sis_exchange.reading.cells import quantity_in

KEEP = "keep"
# A label or title whose unit may be that of rates, as that of "Cost per year" is not.
OF_RATES = re.compile(r"fail|feil|svikt|rate|λ|lambda|unit|enhet|values|\bfit\b|^\W*(per|pr|1/)", re.IGNORECASE)
_INTERVALS: tuple[str, ...] = (
    "design_interval_months",
    "interval_months",
    "partial_interval_months",
    "test_interval_months",
)
_INTERVALS += tuple(part.interval for part in PARTS.values())
# What plants have, in each column's own unit. Zero is always plausible.
PLAUSIBLE = {
    **dict.fromkeys(("design_rate", "generic_rate"), (1e-10, 1e-4)),
    **dict.fromkeys(("dd_rate", "safe_rate"), (1e-10, 1e-3)),
    **dict.fromkeys(_INTERVALS, (0.2, 180)),
    **dict.fromkeys(("proof_test_coverage", "partial_coverage", "safe_failure_fraction"), (0.02, 1)),
    **dict.fromkeys(("beta", "beta_detected"), (0.003, 1)),
    "mttf_years": (1, 1e6),
    "demands_per_year": (0, 12),  # in low demand mode
    "spurious_trips_per_year": (0, 52),
}
MOST_DEMANDS_IF_UNSTATED = 4  # a year. Per hour is then only assumed, so less is enough to ask


@dataclass
class Measured:
    """One column of numbers in one file."""

    match: Match
    source: str
    heading: str
    heading_id: str
    header_row: int
    figures: dict[Cell, Fraction]  # by cell: those that state no unit of their own
    judged: Sequence[tuple[int, Cell]]  # the rows whose values must be plausible, with their cells
    titles: Sequence[str]  # what stands above the headings

    def unit(self, asker: Asker) -> Unit | None:
        """Gives the unit of its bare numbers, or None while that is an open question."""
        match = self.match
        assert match.column.unit
        if not self.figures:
            return match.column.unit
        in_title = self._unit_in_title()
        if match.fault or match.unit is None:
            text = f"{match.fault} Which unit are the numbers under “{shorten(self.heading)}” in?"
            return self._ask(asker, "unit", text, self._units(), proposed=in_title or self._hinted())
        if in_title and in_title != match.unit and not match.names_unit and match.unit.dimension == "rate":
            text = f"“{shorten(self.heading)}” names no unit, and a title says {in_title.name}. Which unit is it in?"
            return self._ask(asker, "unit", text, self._units(), proposed=in_title)
        return self._if_plausible(asker, match.unit)

    def _if_plausible(self, asker: Asker, unit: Unit) -> Unit | None:
        column = self.match.column
        odd = self._first_implausible(unit)
        if odd is None:
            return unit
        row, cell = odd
        value = self._value(cell, unit)
        fitting = [other for other in self._units() if not self._first_implausible(other)]
        is_valid = self._is_valid(value)
        is_own_name = heading_key(self.heading) == heading_key(column.name) and unit == column.unit
        is_ours = is_own_name and column.field != "demands_per_year"
        if not is_valid and (is_ours or not fitting):
            return unit  # each such cell is an error
        if is_ours and (column.unit != units.PER_HOUR or value <= 10 * PLAUSIBLE[column.field][1]):
            return unit
        assert column.unit
        meaning = f"{value:.3g}" if column.unit == units.FRACTION else f"{value:.3g} {column.unit.name}"
        mode = " in low demand mode" * (column.field == "demands_per_year")
        text = f"Read as {unit.name}, {as_text(cell)} under “{shorten(self.heading)}” is {meaning}, "
        text += f"which is implausible{mode}. "
        text += "It is taken as it is." if is_ours else "Is it in another unit?" if fitting else "Is it right?"
        proposed = fitting[0] if len(fitting) == 1 else None
        return self._ask(asker, "implausible", text, fitting, proposed, unit if is_valid else None, row, is_ours)

    def _ask(
        self,
        asker: Asker,
        topic: Topic,
        text: str,
        offered: list[Unit],
        proposed: Unit | None,
        kept: Unit | None = None,
        row: int = 0,
        goes_on: bool = False,
    ) -> Unit | None:
        choices = {unit.name: unit.name[0].upper() + unit.name[1:] for unit in offered}
        if kept:
            choices[KEEP] = f"It is right as {kept.name}"
        question = Question(
            topic,
            self.heading_id,
            self.source,
            text,
            choices,
            proposed=proposed.name if proposed in offered and proposed else "",
            assumed=KEEP if goes_on else "",
        )
        answer = asker.answer(question, row or self.header_row, self.heading)
        if not answer:
            return None
        return kept if answer == KEEP else units.named(answer)

    def _units(self) -> list[Unit]:
        column = self.match.column
        assert column.unit
        if column.unit == units.PER_YEAR:
            return [units.PER_YEAR, units.PER_HOUR]
        extra = [units.PER_YEAR] if column.is_interval and "fre" in self.heading.casefold() else []
        extra += [units.HOURS] if column.unit == units.YEARS else []
        return [column.unit, *units.alike(column.unit), *extra]

    def _unit_in_title(self) -> Unit | None:
        is_rate = self.match.column.unit in (units.PER_HOUR, units.PER_YEAR)
        titles = [title for title in self.titles if not is_rate or OF_RATES.search(title)]
        found = set(map(units.unit_within, titles)) & set(self._units())
        return found.pop() if len(found) == 1 else None

    def _hinted(self) -> Unit | None:
        """Gives the unit that the heading's remark would be in a cell, as W is weeks."""
        remarks = [remark for _, _, remark in units.splits(self.heading) if remark]
        return split_quantity(f"1 {remarks[0]}", is_interval=True).unit if remarks else None

    def _value(self, cell: Cell, unit: Unit) -> float:
        assert self.match.column.unit
        figure = self.figures[cell]
        return float(converted(figure, unit, self.match.column.unit)) if figure else 0

    def _first_implausible(self, unit: Unit) -> tuple[int, Cell] | None:
        field = self.match.column.field
        if field not in PLAUSIBLE:
            return None
        low, high = PLAUSIBLE[field]
        if unit == units.FRACTION:
            low = 0
        if field == "demands_per_year" and unit == units.PER_HOUR and not self.match.names_unit:
            high = MOST_DEMANDS_IF_UNSTATED
        odd = {cell for cell, figure in self.figures.items() if figure and not low <= self._value(cell, unit) <= high}
        return next((each for each in self.judged if each[1] in odd), None) if odd else None

    def _is_valid(self, value: float) -> bool:
        try:
            self.match.column.model_field.run_validators(value)
        except ValidationError:
            return False
        return True


def bare_figures(match: Match, cells: Sequence[Cell], decimal: str) -> dict[Cell, Fraction]:
    """Gives the number in each of the cells that holds one and states no unit."""
    figures = {}
    for cell in cells:
        number, unit, _ = quantity_in(match.column, cell) if isinstance(cell, str) else (cell, None, "")
        if unit is None and not as_text(number).endswith("%"):
            try:
                figures[cell] = numbers.parse_number(number, decimal)
            except ValueError:
                continue
    return figures

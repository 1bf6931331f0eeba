"""The table that the four-state model is fitted to: `unit`, `time`, `event`, and optionally `count` and `entry`."""

from dataclasses import dataclass, field

from sis_core.tables import fit_columns, numbers
from sis_core.tables.base import Cell, TableError, as_text, shorten
from sis_core.tables.body import Body, find_body, heading_key
from sis_core.tables.sheets import read_sheets
from sis_reliability.fitting.histories import OUTCOMES
from sis_studies.calculations.inputs import UnitHistory

MOST_ROWS = 100_000
_COLUMNS = {"unit": "unit", "tag": "unit", "time": "time", "age": "time", "event": "event", "count": "count"}
_COLUMNS |= fit_columns.ENTRY_HEADINGS
_EVENTS = {name: name for name in (*OUTCOMES, "demand")} | {"passed": "pass", "failed": "fail"}


@dataclass
class _Unit:
    """What the rows read so far say of one unit."""

    name: str
    count: float
    entry: float | None = None
    entry_row: int = 0
    outcomes: dict[float, str] = field(default_factory=dict)  # by the time of the test
    demands: list[float] = field(default_factory=list)

    def history(self) -> UnitHistory:
        """Gives the unit's history. Raises TableError if its entry contradicts its tests."""
        tests = list(self.outcomes.items())
        history: UnitHistory = {"unit": self.name, "tests": tests, "demands": self.demands, "count": self.count}
        if self.entry:
            failures = [time for time, outcome in tests if outcome == "fail"]
            if self.entry >= min(failures, default=max(self.outcomes)):
                what = "first failure" if failures else "last test"
                raise TableError(f"Row {self.entry_row}: Expected an entry before the {what} of {self.name}.")
            history["entry"] = self.entry
        return history


def read_histories(name: str, content: bytes, decimal: str = "") -> tuple[list[UnitHistory], str, list[str]]:
    """Gives each unit's history, the time unit that the heading names if any, and warnings. Raises TableError."""
    body = _body(name, content)
    positions, time_unit, entry_unit = _positions(body)
    entry_factor = fit_columns.entry_factor(entry_unit, time_unit)
    rows = []
    for row in body.rows([positions["unit"], positions["time"], positions["event"]]):
        rows.append(row)
        if len(rows) > MOST_ROWS:
            raise TableError(f"It has more rows than the limit of {MOST_ROWS:,}.")
    if body.faults:
        number, message = body.faults[0]
        raise TableError(f"Row {number}: {message}")
    warnings = [*body.sheet.warnings, *fit_columns.unread_columns(body, rows, positions.values())]
    times = {cells[positions[column]] for column in positions.keys() & {"time", "entry"} for _, cells in rows}
    mark = numbers.decide_mark(times, body.sheet.separator, decimal)
    histories: dict[str, _Unit] = {}
    for number, cells in rows:
        named = {column: cells[position] for column, position in positions.items()}
        try:
            unit = _add(histories, named, mark)
            if not numbers.is_nothing(named.get("entry", "")):
                _enter(unit, _number(named["entry"], mark) * entry_factor, number)
        except ValueError as error:
            raise TableError(f"Row {number}: {error}") from None
    tested = [each.history() for each in histories.values() if each.outcomes]
    if not tested:
        raise TableError("The table has no test to fit.")
    warnings += [f"Row {number} is taken for a total or a remark, and left out." for number, _ in body.left_out[:20]]
    if "entry" in positions:
        warnings += fit_columns.entry_warnings([each.entry for each in histories.values()], entry_unit, time_unit)
    return tested, time_unit or shorten(entry_unit, 30), warnings


def _column(heading: str) -> tuple[str, str] | None:
    return fit_columns.column_of(heading, _COLUMNS)


def _fitness(headings: list[str]) -> int:
    return len({found[0] for found in map(_column, headings) if found})


def _body(name: str, content: bytes) -> Body:
    sheets = read_sheets(name, content, lambda heading: _column(heading) is not None)
    bodies = [find_body(sheet, _fitness) for sheet in sheets if not sheet.hidden]
    fitting = [body for body in bodies if body and _fitness(body.headings) >= 3]
    if len(fitting) != 1:
        raise TableError("Expected one table with the columns unit, time and event.")
    return fitting[0]


def _positions(body: Body) -> tuple[dict[str, int], str, str]:
    """Gives the position of each column, and the units that the headings of `time` and of `entry` name."""
    found = []
    for position, heading in enumerate(body.headings):
        if named := _column(heading):
            column, unit = named
            found.append((position, column, unit))
    positions = {column: position for position, column, _ in found}
    if len(positions) < len(found) or not {"unit", "time", "event"} <= positions.keys():
        raise TableError(f"Row {body.header_row}: Expected one column each for unit, time and event, and none twice.")
    named_units = {column: shorten(unit, 30) for _, column, unit in found}
    return positions, named_units["time"], named_units.get("entry", "")


def _add(histories: dict[str, _Unit], cells: dict[str, Cell], mark: str) -> _Unit:
    """Adds one row to its unit's history, and gives that. Raises ValueError with words for the user."""
    unit = shorten(as_text(cells["unit"]).strip(), 200)
    event = _EVENTS.get(heading_key(as_text(cells["event"])))
    time = _number(cells["time"], mark)
    count = _number(cells["count"], mark) if cells.get("count", "") != "" else 1
    if not unit:
        raise ValueError("Expected the name of a unit.")
    if event is None:
        raise ValueError(f"Expected pass, fail, good, ok, poor or demand, not “{shorten(as_text(cells['event']))}”.")
    if not 0 < time <= 1e12:
        raise ValueError(f"Expected a time above 0 since the unit was new, not “{shorten(as_text(cells['time']))}”.")
    history = histories.setdefault(unit.casefold(), _Unit(name=unit, count=count))
    if not 0 < count <= 1e9 or count != history.count:
        raise ValueError(f"Expected a count above 0, the same in every row of {unit}.")
    if event == "demand":
        history.demands.append(time)
    elif time in history.outcomes:
        raise ValueError(f"{unit} has two tests at the time {time:g}.")
    else:
        history.outcomes[time] = event
    return history


def _enter(unit: _Unit, entry: float, row: int) -> None:
    """Notes the age at which a unit's records begin, which one of its rows may give for all. Raises ValueError."""
    if not 0 <= entry <= 1e12:
        raise ValueError("Expected as entry the age at which records begin, or nothing if that is from new.")
    if unit.entry is None:
        unit.entry = entry
        unit.entry_row = row
    elif entry != unit.entry:
        raise ValueError(f"Expected the same entry for {unit.name} as in row {unit.entry_row}.")


def _number(cell: Cell, mark: str) -> float:
    """Gives the cell's number, or NaN for what is no number, since that passes no comparison."""
    try:
        return float("nan") if as_text(cell).endswith("%") else float(numbers.parse_number(cell, mark))
    except (ValueError, OverflowError):
        return float("nan")

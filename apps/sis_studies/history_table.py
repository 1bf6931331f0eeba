"""The table that the four-state model is fitted to: `unit`, `time`, `event`, and optionally `count`."""

from dataclasses import dataclass, field

from sis_core.tables import numbers, units
from sis_core.tables.base import Cell, TableError, as_text, shorten
from sis_core.tables.body import Body, find_body, heading_key
from sis_core.tables.sheets import read_sheets
from sis_reliability.fitting.histories import OUTCOMES
from sis_studies.calculations.inputs import UnitHistory

MOST_ROWS = 100_000
_COLUMNS = {"unit": "unit", "tag": "unit", "time": "time", "age": "time", "event": "event", "count": "count"}
_EVENTS = {name: name for name in (*OUTCOMES, "demand")} | {"passed": "pass", "failed": "fail"}


@dataclass
class _Unit:
    """What the rows read so far say of one unit."""

    name: str
    count: float
    outcomes: dict[float, str] = field(default_factory=dict)  # by the time of the test
    demands: list[float] = field(default_factory=list)

    def history(self) -> UnitHistory:
        return {"unit": self.name, "tests": list(self.outcomes.items()), "demands": self.demands, "count": self.count}


def read_histories(name: str, content: bytes, decimal: str = "") -> tuple[list[UnitHistory], str, list[str]]:
    """Gives each unit's history, the time unit that the heading names if any, and warnings. Raises TableError."""
    body = _body(name, content)
    positions, time_unit = _positions(body)
    rows = []
    for row in body.rows([positions["unit"], positions["time"], positions["event"]]):
        rows.append(row)
        if len(rows) > MOST_ROWS:
            raise TableError(f"It has more rows than the limit of {MOST_ROWS:,}.")
    if body.faults:
        number, message = body.faults[0]
        raise TableError(f"Row {number}: {message}")
    mark = numbers.decide_mark({cells[positions["time"]] for _, cells in rows}, body.sheet.separator, decimal)
    histories: dict[str, _Unit] = {}
    for number, cells in rows:
        try:
            _add(histories, {column: cells[position] for column, position in positions.items()}, mark)
        except ValueError as error:
            raise TableError(f"Row {number}: {error}") from None
    tested = [each.history() for each in histories.values() if each.outcomes]
    if not tested:
        raise TableError("The table has no test to fit.")
    warnings = [f"Row {number} is taken for a total or a remark, and left out." for number, _ in body.left_out[:20]]
    if unread := [shorten(heading) for heading in body.headings if heading and not _column(heading)]:
        warnings.append(f"These columns are not read: {', '.join(unread)}.")
    return tested, time_unit, warnings


def _column(heading: str) -> tuple[str, str] | None:
    """Gives the column that a heading stands for and the unit that it names, or None if it is not read."""
    for name, unit, remark in [(heading, None, ""), *units.splits(heading)]:
        if column := _COLUMNS.get(heading_key(name)):
            return column, unit.name if unit else remark.strip()
    return None


def _fitness(headings: list[str]) -> int:
    return len({found[0] for found in map(_column, headings) if found})


def _body(name: str, content: bytes) -> Body:
    sheets = read_sheets(name, content, lambda heading: _column(heading) is not None)
    bodies = [find_body(sheet, _fitness) for sheet in sheets if not sheet.hidden]
    fitting = [body for body in bodies if body and _fitness(body.headings) >= 3]
    if len(fitting) != 1:
        raise TableError("Expected one table with the columns unit, time and event.")
    return fitting[0]


def _positions(body: Body) -> tuple[dict[str, int], str]:
    """Gives the position of each column, and the unit that the heading of the times names."""
    found = []
    for position, heading in enumerate(body.headings):
        if named := _column(heading):
            column, unit = named
            found.append((position, column, unit))
    positions = {column: position for position, column, _ in found}
    if len(positions) < len(found) or not {"unit", "time", "event"} <= positions.keys():
        raise TableError(f"Row {body.header_row}: Expected one column each for unit, time and event.")
    return positions, shorten(next(unit for _, column, unit in found if column == "time"), 30)


def _add(histories: dict[str, _Unit], cells: dict[str, Cell], mark: str) -> None:
    """Adds one row to its unit's history. Raises ValueError with words for the user."""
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


def _number(cell: Cell, mark: str) -> float:
    """Gives the cell's number, or NaN for what is no number, since that passes no comparison."""
    try:
        return float("nan") if as_text(cell).endswith("%") else float(numbers.parse_number(cell, mark))
    except (ValueError, OverflowError):
        return float("nan")

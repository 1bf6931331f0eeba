"""Reading one sheet: its kind, its date order and decimal mark, and its values."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from sis_core.dates import today
from sis_core.tables import dates, numbers
from sis_core.tables.base import Ambiguous, Cell, TableError, as_text, shorten
from sis_core.tables.body import Body
from sis_core.tables.units import Unit
from sis_exchange.kinds import KINDS, Type
from sis_exchange.kinds.codes import code_for
from sis_exchange.kinds.headings import Match, results_by_answer
from sis_exchange.questions import Question
from sis_exchange.reading import heading_checks, looks, shaping, sifting
from sis_exchange.reading.cells import CellReader, quantity_in
from sis_exchange.reading.layouts import ASSET, Layout, heading_ids, layouts_for
from sis_exchange.reading.matrices import Matrix, matrix_in
from sis_exchange.reading.measures import PLAUSIBLE, Measured, bare_figures
from sis_exchange.reading.options import Options
from sis_exchange.reading.tables import UNANSWERED, Delivery, FileColumn, Reading, Table
from sis_exchange.reading.times import add_times

EXAMPLES = 4
MOST_CODES = 200
REPORT_EVERY = 10_000  # rows
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?|0[.,]\d{3,}", re.IGNORECASE)


class _Gathered(NamedTuple):
    rows: Sequence[int]  # their numbers
    cells: dict[int, list[Cell]]  # by position
    distinct: dict[int, dict[Cell, Cell]]  # by position: each different cell, in the order of the file


class SheetReader:
    """Adds one sheet to a delivery: how it was read, and its table or its errors."""

    def __init__(self, body: Body, options: Options, delivery: Delivery, progress: Callable[[str, int], None]) -> None:
        self.body = body
        self.options = options
        self.delivery = delivery
        self.asker = delivery.asker
        self.progress = progress
        self.source = body.sheet.label
        self.layouts = self._layouts(options)
        self.matrix = self._matrix()
        self.reading = Reading(self.source, body.sheet.form, header_row=body.header_row)

    @property
    def holds_a_table(self) -> bool:
        return bool(self.matrix or (self.layouts and self.layouts[0].is_table))

    @property
    def is_recognised(self) -> bool:
        fits = self.matrix or (self.layouts and self.layouts[0].can_be_read and self.layouts[0].score > 0)
        return bool(fits) and not self.body.sheet.hidden

    def read(self, optional: bool) -> None:
        """Reads the sheet. An `optional` one is left out if it is hidden or holds no table.

        That is because a sheet of notes beside a workbook's tables is no error.
        """
        hidden = self.body.sheet.hidden
        self.delivery.readings.append(self.reading)
        self._describe(self.layouts[0] if self.layouts else None)
        if self.options.leave_out:
            self.reading.left_out = True
        elif optional and self.options.leave_out is None and (hidden or not self.holds_a_table):
            self.reading.left_out = True
            why = "is hidden" if hidden else "has no known headings"
            self.delivery.warnings.add(self.source, f"This sheet {why}, so it is left out.")
        elif not self._read():
            self.delivery.unread_kinds.add(self.reading.kind)

    def _read(self) -> bool:
        """Adds the sheet's table to the delivery, and says whether that could be done."""
        try:
            if self.matrix:
                self._unfold_matrix()
            if layout := self._settled_layout():
                self.delivery.tables.append(self._finished(self._table(layout), layout))
                return True
        except Ambiguous as error:
            choices = list(error.choices.items())
            self.reading.question = {"text": error.question, "option": error.option, "choices": choices}
            question = Question("format", error.option, self.source, error.question, error.choices, option=error.ways)
            self.delivery.errors.ask(question)
        except TableError as error:
            self.delivery.errors.add(self.source, str(error))
        return False

    def _layouts(self, options: Options) -> list[Layout]:
        body = self.body
        timed = {at for at in range(len(body.headings)) if _are_times(body.first_cells(at))}
        return layouts_for(body.headings, options, body.sheet.title or body.sheet.file, timed)

    def _matrix(self) -> Matrix | None:
        """Gives the matrix of tests that the sheet is, unless it is a whole table as it stands."""
        layout = self.layouts[0] if self.layouts else None
        if layout is None or layout.mapping or self.options.kind not in ("", "tests"):
            return None
        if layout.is_complete_as_written and not (layout.kind.name == "tests" and layout.rivals):
            return None
        tag = next((at for at, match in layout.matches.items() if match.column.name == "tag"), None)
        return None if tag is None else matrix_in(self.body, tag)

    def _unfold_matrix(self) -> None:
        assert self.matrix
        result_is_set = "result" in self.options.values_for(KINDS["tests"])
        self.body = self.matrix.as_rows(result_is_set, self.asker)
        self.options = replace(self.options, kind="tests", columns={}, mappings=())
        self.layouts = self._layouts(self.options)
        self.reading.form = self.body.sheet.form
        self._describe(self.layouts[0])

    def _describe(self, layout: Layout | None) -> None:
        """Notes what each heading is taken for, with some of the values below it."""
        if layout and layout.score <= 0 and not self.options.kind:
            layout = None
        self.reading.columns = []
        for index, heading_id in enumerate(heading_ids(self.body.headings)):
            examples = list(dict.fromkeys(map(_example, self.body.first_cells(index))))
            described: FileColumn = {
                "id": heading_id,
                "heading": shorten(self.body.headings[index], 100),
                "column": "",
                "fault": "",
                "unit": "",
                "values": examples[:EXAMPLES],
            }
            match = layout.matches.get(layout.joined.get(index, index)) if layout else None
            if match:
                described["column"] = match.column.name
                described["fault"] = match.fault
                if match.unit and match.unit != match.column.unit:
                    described["unit"] = match.unit.name
            elif layout and layout.asset == index:
                described["column"] = ASSET
            self.reading.columns.append(described)
        if layout:
            self.reading.kind = layout.kind.name
            self.reading.mapping = layout.mapping.name if layout.mapping else ""

    def _unrecognised(self) -> str:
        found = shorten(", ".join(filter(None, self.body.headings)), 200)
        wanted = "a known kind of table"
        nearest = f"{heading_checks.lacking_in_words(self.layouts[0])} " if self.layouts else ""
        if kind := KINDS.get(self.options.kind):
            wanted = f"the columns {', '.join(column.name for column in kind.required)}"
        return (
            f"Expected the headings of {wanted}, but row {self.body.header_row} has: {found}. {nearest}"
            "Rename the columns as in a template, or map them (on the import page, or with --kind and --column)."
        )

    def _settled_layout(self) -> Layout | None:
        """Gives the layout to read by. If there is none it reports why, or raises."""
        layout = self.layouts[0] if self.layouts else None
        if layout is None or (layout.missing and len(layout.matches) < 2 and not self.options.kind):
            raise TableError(self._unrecognised())
        errors = self.delivery.errors
        row = self.body.header_row
        rivals = [each.kind.name for each in self.layouts if each.score == layout.score and not each.missing]
        if len(rivals) > 1 and layout.kind.name not in self.source.casefold():
            question = f"The kind of table is ambiguous: its columns fit {' and '.join(rivals)}."
            raise Ambiguous(question, "kind", {name: KINDS[name].title for name in rivals})
        if layout.rivals:
            chosen = heading_checks.settle_rivals(layout, self.source, row, self.asker)
            if chosen is None:
                return None
            [layout] = self._layouts(
                replace(self.options, kind=layout.kind.name, columns=self.options.columns | chosen)
            )
            self._describe(layout)
        before = len(errors)
        for column in [] if layout.can_be_read else layout.missing:
            message = f"Expected a column “{column.name}”, which a table of {layout.kind.name} must have."
            errors.add(self.source, message, row)
        heading_checks.report_unread(layout, self.source, row, self.asker)
        return layout if len(errors) == before else None

    def _table(self, layout: Layout) -> Table:
        matches = dict(layout.matches)
        if layout.asset is not None:
            matches[layout.asset] = Match(layout.kind.column("tag"), rank=0)
        gathered = self._gather(layout, [*matches, *layout.joined])
        rows, cells, distinct = gathered
        self.reading.rows = len(rows)
        if rows and not layout.is_own:
            self._complete_cells(layout, gathered)
        self._decide_formats(layout, gathered)
        readers = {index: self._cell_reader(layout, match, index) for index, match in matches.items()}
        # Equal cells are read once, and `map` spares a loop in Python over a million rows.
        values = {index: self._values(layout, index, read, gathered) for index, read in readers.items()}
        date_cells = {index: cells[index] for index, match in matches.items() if match.column.type == Type.DATE}
        columns = {index: list(map(values[index].__getitem__, cells.pop(index))) for index in matches}
        for index, match in matches.items():
            if match.column.type in (Type.CODE, Type.FLAG):
                codes = islice((_example(cell) for cell in distinct[index] if cell != ""), MOST_CODES)
                self.reading.columns[index]["values"] = list(codes)
        table = Table(
            source=self.source,
            kind=layout.kind,
            rows=rows,
            columns={match.column.field: columns[index] for index, match in layout.matches.items()},
            headings={match.column.field: layout.headings[index] for index, match in layout.matches.items()},
            assets=None if layout.asset is None else columns[layout.asset],
            from_other_system=layout.from_other_system,
            verbatim=layout.is_own,
            has_types=layout.has_types,
        )
        for index, own in date_cells.items():
            add_times(table, matches[index].column.field, own, distinct[index], self.delivery.warnings)
        return table

    def _finished(self, table: Table, layout: Layout) -> Table:
        """Gives the table in its kind's own columns, without the rows that are no records."""
        fields = {index: match.column.field for index, match in layout.matches.items()}
        table = looks.with_marks(table, self.body.sheet.look, fields, self.asker)
        table = sifting.sifted(shaping.shaped(table), self.asker)
        table = shaping.with_set_values(table, self.options)
        if "long_text" in table.columns and self._wants_long_texts(table):
            table = shaping.with_long_texts(table)
        if self.matrix:
            now = today()
            coming = [at for at, day in enumerate(table.columns["date"]) if type(day) is type(now) and day > now]
            table = sifting.left_out(table, coming, "planned", "dated in the future", self.asker, can_be_read=False)
        if table.kind.name == "tests":
            table = looks.with_kind_of_test(table, self.body, self.asker)
        return table

    def _wants_long_texts(self, table: Table) -> bool:
        if "text" not in table.columns:
            return True
        text = "The long texts are left out. They can be put below the short texts, where they help the review."
        choices = {"add": "Add the long texts", sifting.LEAVE_OUT: "Leave them out"}
        question = Question(
            "heading", "long_text", self.source, text, choices, proposed="add", assumed=sifting.LEAVE_OUT
        )
        return self.asker.answer(question, column=table.headings["long_text"]) == "add"

    def _gather(self, layout: Layout, wanted: list[int]) -> _Gathered:
        """Goes through the rows once, and collects the cells at the wanted positions."""
        body = self.body
        warnings = self.delivery.warnings
        rows = array("L")
        cells: dict[int, list[Cell]] = {index: [] for index in wanted}
        distinct: dict[int, dict[Cell, Cell]] = {index: {} for index in wanted}
        # The methods are looked up once, since the loop below runs for every cell. Equal cells share one object.
        sinks = [(index, cells[index].append, distinct[index].setdefault) for index in wanted]
        nameless = {index for index, heading in enumerate(body.headings) if not heading}
        for number, row in body.rows(layout.required, has_totals=not layout.is_own):
            rows.append(number)
            if not number % REPORT_EVERY:
                self.progress(self.source, len(rows))
            for index, append, shared in sinks:
                append(shared(row[index], row[index]))
            if nameless and (filled := {index for index in nameless if row[index] != ""}):
                nameless -= filled
                warnings.add(self.source, f"Column {min(filled) + 1} has no heading, so it is not read.", number)
        for number, message in body.faults:
            self.delivery.errors.add(self.source, message, number)
        for number, text in body.left_out:
            warnings.add(self.source, "This row is taken for a total or a remark, and left out.", number, value=text)
        for message in body.sheet.warnings:
            warnings.add(self.source, message)
        return _Gathered(rows=rows, cells=cells, distinct=distinct)

    def _complete_cells(self, layout: Layout, gathered: _Gathered) -> None:
        """Joins the columns that are one list of tags, and repeats what is written once for several rows."""
        rows, cells, distinct = gathered
        for index, first in layout.joined.items():
            pairs = zip(cells[first], cells[index], strict=True)
            cells[first] = ["\n".join(as_text(cell) for cell in pair if cell != "") for pair in pairs]
            distinct[first] = {cell: cell for cell in cells[first]}
        looks.continue_sifs({match.column.name: cells[index] for index, match in layout.matches.items()})
        preset = self.options.values_for(layout.kind)
        for index, match in layout.matches.items():
            if match.column.name in preset or not looks.has_gaps(distinct[index]):
                continue
            heading = layout.headings[index]
            kind = layout.kind.name
            cells[index] = looks.filled_down(kind, match.column, cells[index], rows, heading, self.source, self.asker)

    def _decide_formats(self, layout: Layout, gathered: _Gathered) -> None:
        """Settles the date order and the decimal mark: by the options, else the mapping, else the file itself."""

        def positions_of(wanted: Type) -> list[int]:
            return [index for index, match in layout.matches.items() if match.column.type == wanted]

        order = self.options.date_order
        mark = self.options.decimal
        if layout.mapping:
            order = order or layout.mapping.date_order
            mark = mark or layout.mapping.decimal
        if not order:
            stated = [dates.order_in_heading(layout.headings[index]) for index in positions_of(Type.DATE)]
            order = max(stated, default="")
        days = (cell for index in positions_of(Type.DATE) for cell in gathered.distinct[index])
        self.reading.date_order = dates.decide_order(days, order)
        figures = (
            quantity_in(layout.matches[index].column, cell).number
            for index in positions_of(Type.NUMBER)
            for cell in gathered.distinct[index]
            if isinstance(cell, str)
        )
        self.reading.decimal = numbers.decide_mark(figures, self.body.sheet.separator, mark)

    def _values(self, layout: Layout, index: int, read: CellReader, gathered: _Gathered) -> dict[Cell, Any]:
        """Gives the value of each different cell of a column."""
        cells = list(gathered.distinct[index])
        if read.column.type == Type.DATE:
            heading_id = self.reading.columns[index]["id"]
            meant = looks.unswapped(cells, heading_id, layout.headings[index], self.source, self.asker)
            return {cell: read(meant.get(cell, cell)) for cell in cells}
        if read.column.unit and not layout.is_own:
            figures = bare_figures(layout.matches[index], cells, self.reading.decimal)
            read.unit = self._unit(layout, index, figures, gathered)
            if read.unit is None:
                return {cell: UNANSWERED if cell in figures else read(cell) for cell in cells}
        return {cell: read(cell) for cell in cells}

    def _unit(self, layout: Layout, index: int, figures: dict[Cell, Fraction], gathered: _Gathered) -> Unit | None:
        match = layout.matches[index]
        described = self.reading.columns[index]
        judged = list(zip(gathered.rows, gathered.cells[index], strict=True)) if match.column.field in PLAUSIBLE else []
        modes = next((at for at, each in layout.matches.items() if each.column.field == "demand_mode"), None)
        if match.column.field == "demands_per_year" and modes is not None:
            codes = [code_for(layout.matches[modes].column, as_text(cell)) for cell in gathered.cells[modes]]
            judged = [each for each, mode in zip(judged, codes, strict=True) if mode not in ("high", "continuous")]
        body = self.body
        heading = layout.headings[index]
        measured = Measured(match, self.source, heading, described["id"], body.header_row, figures, judged, body.titles)
        unit = measured.unit(self.asker)
        if unit:
            described["fault"] = ""
            described["unit"] = "" if unit == match.column.unit else unit.name
        return unit

    def _cell_reader(self, layout: Layout, match: Match, index: int) -> CellReader:
        codes = layout.mapping.codes.get(match.column.name, {}) if layout.mapping else {}
        if match.column.field == "tag":
            codes = codes | self.options.tags
        elif match.column.field == "result":
            codes = results_by_answer(layout.headings[index]) | codes
        return CellReader(
            column=match.column,
            unit=match.unit,
            date_order=self.reading.date_order,
            decimal=self.reading.decimal,
            codes=codes,
            from_text=bool(self.body.sheet.separator),
            verbatim=layout.is_own,
            is_1904=self.body.sheet.look.is_1904,
        )


def _are_times(cells: list[Cell]) -> bool:
    return bool(cells) and all(_TIME_OF_DAY.fullmatch(as_text(cell)) for cell in cells)


def _example(cell: Cell) -> str:
    return shorten(as_text(cell), 100)

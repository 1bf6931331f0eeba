"""Reading one sheet: its kind, its date order and decimal mark, and its values."""

from array import array
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from sis_core.tables import dates, numbers, units
from sis_core.tables.base import Ambiguous, Cell, TableError, as_text, shorten
from sis_core.tables.body import Body
from sis_exchange.kinds import KINDS, Type
from sis_exchange.kinds.headings import Match
from sis_exchange.reading.cells import CellReader
from sis_exchange.reading.layouts import ASSET, Layout, heading_ids, layouts_for
from sis_exchange.reading.options import Options
from sis_exchange.reading.tables import Delivery, FileColumn, Reading, Table
from sis_exchange.reading.times import add_times

EXAMPLES = 4
MOST_CODES = 200
REPORT_EVERY = 10_000  # rows
COUNTING_TEXTS = ("failure_event", "equipment_type", "tested_with")


Distinct = dict[int, dict[Cell, Cell]]  # by position: each different cell of that column, in the order of the file


class _Gathered(NamedTuple):
    rows: Sequence[int]  # their numbers
    cells: dict[int, list[Cell]]  # by position
    distinct: Distinct


class SheetReader:
    """Adds one sheet to a delivery: how it was read, and its table or its errors."""

    def __init__(self, body: Body, options: Options, delivery: Delivery, progress: Callable[[str, int], None]) -> None:
        self.body = body
        self.options = options
        self.delivery = delivery
        self.progress = progress
        self.source = body.sheet.label
        self.layouts = layouts_for(body.headings, options, body.sheet.title or body.sheet.file)
        if not options.kind:
            self.layouts = [layout for layout in self.layouts if layout.score > 0]
        self.reading = Reading(self.source, body.sheet.form, header_row=body.header_row)

    @property
    def is_recognised(self) -> bool:
        return bool(self.layouts) and not self.layouts[0].missing and not self.body.sheet.hidden

    def read(self, optional: bool) -> None:
        """Reads the sheet. An `optional` one is left out if it is hidden or holds no table.

        That is because a sheet of notes beside a workbook's tables is no error.
        """
        layout = self.layouts[0] if self.layouts else None
        self._describe(layout)
        hidden = self.body.sheet.hidden
        holds_no_table = layout is None or len(layout.matches) < 2
        if self.options.leave_out:
            self.reading.left_out = True
        elif optional and self.options.leave_out is None and (hidden or holds_no_table):
            self.reading.left_out = True
            why = "is hidden" if hidden else "has no known headings"
            self.delivery.warnings.add(self.source, f"This sheet {why}, so it is left out.")
        elif not self._read(layout):
            self.delivery.unread_kinds.add(self.reading.kind)

    def _read(self, layout: Layout | None) -> bool:
        """Adds the sheet's table to the delivery, and says whether that could be done."""
        try:
            if layout is None:
                raise TableError(self._unrecognised())
            if not self._headings_fit(layout):
                return False
            self.delivery.tables.append(self._table(layout))
            return True
        except Ambiguous as error:
            self.reading.question = {
                "text": error.question,
                "option": error.option,
                "choices": list(error.choices.items()),
            }
            self.delivery.errors.add(self.source, str(error))
        except TableError as error:
            self.delivery.errors.add(self.source, str(error))
        return False

    def _describe(self, layout: Layout | None) -> None:
        """Notes what each heading is taken for, with some of the values below it."""
        body = self.body
        below = [cells for number, cells in body.top if number > body.header_row]
        for index, heading_id in enumerate(heading_ids(body.headings)):
            filled = [cells[index] for cells in below if index < len(cells) and cells[index] != ""]
            examples = list(dict.fromkeys(map(_example, filled)))
            described: FileColumn = {
                "id": heading_id,
                "heading": shorten(body.headings[index], 100),
                "column": "",
                "fault": "",
                "unit": "",
                "values": examples[:EXAMPLES],
            }
            match = layout.matches.get(index) if layout else None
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
        self.delivery.readings.append(self.reading)

    def _unrecognised(self) -> str:
        found = shorten(", ".join(filter(None, self.body.headings)), 200)
        wanted = "a known kind of table"
        if kind := KINDS.get(self.options.kind):
            wanted = f"the columns {', '.join(column.name for column in kind.required)}"
        return (
            f"Expected the headings of {wanted}, but row {self.body.header_row} has: {found}. "
            "Rename the columns as in a template, or map them (on the import page, or with --kind and --column)."
        )

    def _headings_fit(self, layout: Layout) -> bool:
        """Reports what is wrong with the headings, and says whether they are free of errors."""
        errors = self.delivery.errors
        row = self.body.header_row
        before = len(errors)
        rivals = [each.kind.name for each in self.layouts if each.score == layout.score and not each.missing]
        if len(rivals) > 1 and layout.kind.name not in self.source.casefold():
            question = f"The kind of table is ambiguous: its columns fit {' and '.join(rivals)}."
            raise Ambiguous(question, "kind", {name: KINDS[name].title for name in rivals})
        for column in layout.missing:
            message = f"Expected a column “{column.name}”, which a table of {layout.kind.name} must have."
            errors.add(self.source, message, row)
        for heading, message in layout.faults:
            errors.add(self.source, message, row, heading)
        for heading in (layout.headings[index] for index in layout.unknown):
            if meant := layout.meant_by(heading):
                # Without a description the figures are the same; without any other column they may not be.
                is_prose = meant.type in (Type.TEXT, Type.TIME) and meant.field not in COUNTING_TEXTS
                message = (
                    f"This heading is not known: is it “{meant.name}”? "
                    f'Rename or map it; --column "{shorten(heading)}=" leaves it out.'
                )
                findings = self.delivery.warnings if is_prose else errors
                findings.add(self.source, message, row, heading)
        if unknown := [shorten(layout.headings[index]) for index in sorted(layout.unknown)]:
            self.delivery.warnings.add(self.source, f"These columns are not read: {', '.join(unknown)}.")
        return len(errors) == before

    def _table(self, layout: Layout) -> Table:
        matches = dict(layout.matches)
        if layout.asset is not None:
            matches[layout.asset] = Match(layout.kind.column("tag"), rank=0)
        rows, cells, distinct = self._gather(layout, list(matches))
        self.reading.rows = len(rows)
        self._decide_formats(layout, distinct)
        self._refuse_unclear_per_cent(layout, distinct)
        columns = {}
        date_cells = {index: cells[index] for index, match in matches.items() if match.column.type == Type.DATE}
        for index, match in matches.items():
            read = self._cell_reader(layout, match)
            # Equal cells are read once, and `map` spares a loop in Python over a million rows.
            values = {cell: read(cell) for cell in distinct[index]}
            columns[index] = list(map(values.__getitem__, cells.pop(index)))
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
        )
        for index, own in date_cells.items():
            add_times(table, matches[index].column.field, own, distinct[index], self.delivery.warnings)
        return table

    def _gather(self, layout: Layout, wanted: list[int]) -> _Gathered:
        """Goes through the rows once, and collects the cells at the wanted positions."""
        body = self.body
        warnings = self.delivery.warnings
        rows = array("L")
        cells: dict[int, list[Cell]] = {index: [] for index in wanted}
        distinct: Distinct = {index: {} for index in wanted}
        # The methods are looked up once, since the loop below runs for every cell. Equal cells share one object.
        sinks = [(index, cells[index].append, distinct[index].setdefault) for index in wanted]
        nameless = {index for index, heading in enumerate(body.headings) if not heading}
        required = [index for index, match in layout.matches.items() if match.column.required]
        for number, row in body.rows(required, has_totals=not layout.is_own):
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

    def _decide_formats(self, layout: Layout, distinct: Distinct) -> None:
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
        days = (cell for index in positions_of(Type.DATE) for cell in distinct[index])
        self.reading.date_order = dates.decide_order(days, order)
        figures = (cell for index in positions_of(Type.NUMBER) for cell in distinct[index])
        self.reading.decimal = numbers.decide_mark(figures, self.body.sheet.separator, mark)

    def _refuse_unclear_per_cent(self, layout: Layout, distinct: Distinct) -> None:
        """Refuses a column of per cent with nothing above 1, where cells do not say if they are shown as per cent."""
        if not self.body.sheet.form.startswith(("xls ", "ods ", "HTML")):
            return
        for index, match in layout.matches.items():
            if match.unit != units.PER_CENT:
                continue
            largest = max((cell for cell in distinct[index] if isinstance(cell, float)), default=0)
            if 0 < largest <= 1:
                raise TableError(
                    f"The column “{shorten(layout.headings[index])}” is ambiguous: {largest:g} is that many "
                    f"per cent or {largest * 100:g} %. Save the workbook as xlsx, which tells them apart."
                )

    def _cell_reader(self, layout: Layout, match: Match) -> CellReader:
        codes = layout.mapping.codes.get(match.column.name, {}) if layout.mapping else {}
        if match.column.field == "tag":
            codes = codes | self.options.tags
        return CellReader(
            column=match.column,
            unit=match.unit,
            date_order=self.reading.date_order,
            decimal=self.reading.decimal,
            codes=codes,
            from_text=bool(self.body.sheet.separator),
        )


def _example(cell: Cell) -> str:
    return shorten(as_text(cell), 100)

"""Reading the files of one import."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from sis_core.tables import limits
from sis_core.tables.base import Sheet, TableError, shorten
from sis_core.tables.body import Body, find_body, heading_key
from sis_core.tables.sheets import is_other_document, read_sheets, unpack
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.headings import is_heading
from sis_exchange.reading.layouts import layouts_for
from sis_exchange.reading.options import Options
from sis_exchange.reading.sheets import SheetReader
from sis_exchange.reading.stacking import stacked
from sis_exchange.reading.tables import Delivery, Reading

File = tuple[str, bytes]  # name, content


def read_files(
    files: Iterable[File], options: Options, progress: Callable[[str, int], None] = lambda name, rows: None
) -> Delivery:
    """Reads the files into tables. It never raises for what a file holds: every fault is among the delivery's errors.

    `progress` is told now and then what is being read, and how many rows have been read in all.
    """
    delivery = Delivery(options=options)

    def report(name: str, rows: int) -> None:
        progress(name, rows + sum(reading.rows for reading in delivery.readings))

    def refuse(name: str, error: TableError) -> None:
        left_out = bool(options.of(name).leave_out)
        delivery.readings.append(Reading(name, left_out=left_out))
        if not left_out:
            delivery.errors.add(name, str(error))
            delivery.unread_kinds.add("")

    for name, sheets in sheets_in(files, options, refuse):
        report(name, 0)
        readers = []
        for sheet in sheets:
            try:
                if body := body_of(sheet, options):
                    readers.append(SheetReader(body, options.of(sheet.label), delivery, report))
            except TableError as error:
                refuse(sheet.label, error)
        if not readers and not any(reading.source.startswith(name) for reading in delivery.readings):
            refuse(name, TableError("The file is empty. Expected a row of headings, and rows below it."))
        has_tables = any(reader.is_recognised for reader in readers)
        for reader in readers:
            reader.read(optional=has_tables and bool(reader.body.sheet.title))
    _report_unused_values(delivery)
    return delivery


def _report_unused_values(delivery: Delivery) -> None:
    """Refuses a value that is set for no column: its name is misspelt, or its table is not among the files."""
    kinds = {table.kind for table in delivery.tables}
    if KINDS["tags"] in kinds:
        kinds.add(KINDS["groups"])  # an index may bring its own
    for name, text in delivery.options.values.items():
        options = Options(values={name: text})
        if not any(map(options.values_for, KINDS.values())):
            delivery.errors.add("", f"A value is set for “{shorten(name)}”, but no table has such a column.")
        elif not delivery.unread_kinds and not any(map(options.values_for, kinds)):
            delivery.warnings.add("", f"The value for “{shorten(name)}” is not used: none of these tables has it.")


def sheets_in(
    files: Iterable[File], options: Options, refuse: Callable[[str, TableError], None]
) -> Iterator[tuple[str, list[Sheet]]]:
    """Yields each file's name and sheets, also from inside archives. `refuse` is told of those that cannot be read."""
    mapped = {heading_key(heading) for heading in options.columns}
    for mapping in options.mappings:
        mapped.update(mapping.columns)

    def is_known(text: str) -> bool:
        return is_heading(text) or (bool(mapped) and heading_key(text) in mapped)

    count = 0
    for outer, packed in files:
        try:
            members = unpack(outer, packed)
        except TableError as error:
            refuse(outer, error)
            continue
        for name, content in members:
            count += 1
            if count > limits.MOST_FILES:
                refuse(name, TableError(f"One import takes at most {limits.MOST_FILES} files."))
                return
            if name != outer and is_other_document(name):
                continue
            try:
                sheets = read_sheets(name, content, is_known, options.of(name).encoding)
            except TableError as error:
                refuse(name, error)
            else:
                yield name, sheets


def body_of(sheet: Sheet, options: Options) -> Body | None:
    """Finds a sheet's row of headings and the rows below it. An empty sheet gives None."""
    own = options.of(sheet.label)

    @cache
    def score(headings: tuple[str, ...]) -> float:
        return max((layout.score for layout in layouts_for(list(headings), own)), default=0)

    def fitness(headings: list[str]) -> float:
        # Without what is no heading most rows of data are alike, and so are rated once.
        is_mapped = bool(own.columns or own.mappings)
        return score(tuple(text if is_mapped or is_heading(text) else "" for text in headings))

    return find_body(sheet, fitness, own.header_row, stacked)

"""The rows that have errors, as a workbook to mend and import."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from sis_core.spreadsheets import Sheet, unprotect, write_xlsx
from sis_core.tables import base
from sis_exchange.outcome import Outcome
from sis_exchange.reading import Options
from sis_exchange.reading.files import File, sheets_in

MOST_ROWS = 50_000  # of one table
Messages = dict[int, list[str]]  # by row


def write_failing_rows(file: IO[bytes], outcome: Outcome, files: Iterable[File], options: Options) -> bool:
    """Writes each row that has errors as its file has it, after its row number and its errors.

    If no row has any, it writes nothing and gives False.
    """
    headers = {reading.source: reading.header_row for reading in outcome.readings}
    failing: dict[str, Messages] = defaultdict(lambda: defaultdict(list))
    for finding in outcome.errors:
        prefix = f"{finding.column}: " if finding.column else ""
        for row, _, message in finding.places:
            if row and row > headers.get(finding.source, 0):
                failing[finding.source][row].append(prefix + message)

    def failing_sheets() -> Iterator[base.Sheet]:
        for _, sheets in sheets_in(files, options, refuse=lambda name, error: None):
            yield from (sheet for sheet in sheets if sheet.label in failing)

    def tables() -> Iterator[Sheet]:
        for count, sheet in enumerate(failing_sheets(), start=1):
            name = sheet.title or sheet.file.rpartition("/")[2]
            rows = sheet.rows()
            headings = next(cells for number, cells in rows if number == headers[sheet.label])
            yield (
                f"{count} {name}",
                ["Row in the file", "What is wrong", *map(base.as_text, headings)],
                islice(_failing(rows, failing[sheet.label], from_text=bool(sheet.separator)), MOST_ROWS),
            )

    if failing:
        write_xlsx(file, tables())
    return bool(failing)


def _failing(rows: Iterator[base.Row], messages: Messages, from_text: bool) -> Iterator[list[Any]]:
    for number, cells in rows:
        if number in messages:
            written = [unprotect(str(cell)) if from_text else cell for cell in cells]
            yield [number, " ".join(messages[number]), *written]

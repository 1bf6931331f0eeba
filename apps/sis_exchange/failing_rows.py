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
    """Each as its file has it, after its row number and errors. False, and nothing written, if no row has any."""
    headers = {reading.source: reading.header_row for reading in outcome.readings}
    failing: dict[str, Messages] = defaultdict(lambda: defaultdict(list))
    for finding in outcome.errors:
        for row, _, message in finding.places:
            if row and row > headers.get(finding.source, 0):
                failing[finding.source][row].append(f"{finding.column}: {message}" if finding.column else message)

    def tables() -> Iterator[Sheet]:
        sheets = (sheet for _, found in sheets_in(files, options, lambda name, error: None) for sheet in found)
        for count, sheet in enumerate((each for each in sheets if each.label in failing), start=1):
            rows = sheet.rows()
            headings = next(cells for number, cells in rows if number == headers[sheet.label])
            yield (
                f"{count} {sheet.title or sheet.file.rpartition('/')[2]}",
                ["Row in the file", "What is wrong", *map(base.as_text, headings)],
                islice(_failing(rows, failing[sheet.label], bool(sheet.separator)), MOST_ROWS),
            )

    if failing:
        write_xlsx(file, tables())
    return bool(failing)


def _failing(rows: Iterator[base.Row], messages: Messages, from_text: bool) -> Iterator[list[Any]]:
    for number, cells in rows:
        if number in messages:
            yield [number, " ".join(messages[number]), *(unprotect(str(each)) if from_text else each for each in cells)]

"""A document as plain text."""

import textwrap
from collections.abc import Iterator

from sis_core import formatting
from sis_exchange.reports.document import Document, Facts, Prose, Table, plain

WIDTH = 110


def as_text(document: Document) -> str:
    lines = [document.title, document.subtitle, *document.notices]
    for block in document.blocks:
        if isinstance(block, Table) and block.printed:
            body = [*_table(block), *textwrap.wrap(block.printed_note, WIDTH)]
        elif isinstance(block, Facts):
            width = max(len(label) for label, _ in block.pairs)
            body = [f"{label:<{width}}  {plain(value)}" for label, value in block.pairs]
        elif isinstance(block, Prose):
            body = [line for paragraph in block.paragraphs for line in textwrap.wrap(paragraph, WIDTH)]
        else:
            continue
        lines += ["", block.title, "-" * len(block.title), *body]
    return "".join(f"{formatting.one_line(line)}\n" for line in [*lines, "", document.footer])


def _table(table: Table) -> Iterator[str]:
    if not table.rows:
        yield table.empty
        return
    columns = table.printed_columns
    cells = [[column.show(row[column.key]) for column in columns] for row in table.printed_rows]
    headings = [column.heading for column in columns]
    numeric = [column.numeric for column in columns]
    yield from formatting.aligned([headings, *cells], numeric)

"""A document as PDF. Typst gets it as JSON data, so no user's text is ever read as markup."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypedDict

import typst

from sis_exchange.reports.document import Block, Column, Document, Facts, Figure, Prose, Row, Table, plain
from sis_exchange.reports.drawings import Drawing

TEMPLATE = Path(__file__).with_name("report.typ")
# A column this long would push others off the page, so it wraps.
LONGEST_UNWRAPPED = 24
# A word may break every so many characters, or it would run into the next column.
_LONG_WORD = re.compile(r"\S{24}(?=\S)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")


_Cell = tuple[str, str | None]  # its text and its tone


class _BlockData(TypedDict):
    """What `report.typ` reads of every block. Each kind adds keys of its own."""

    title: str
    note: str


class _FigureData(_BlockData):
    kind: Literal["figure"]
    drawing: Drawing


class _ProseData(_BlockData):
    kind: Literal["prose"]
    paragraphs: list[str]
    long: bool


class _FactsData(_BlockData):
    kind: Literal["facts"]
    pairs: list[tuple[str, str]]
    across: int
    long: bool


class _ColumnData(TypedDict):
    heading: str
    numeric: bool
    share: float


class _TableData(_BlockData):
    kind: Literal["table"]
    empty: str
    columns: list[_ColumnData]
    rows: list[list[_Cell]]
    long: bool


def as_pdf(document: Document) -> bytes:
    printed = [block for block in document.blocks if not isinstance(block, Table) or block.printed]
    data = {
        "title": _text(document.title),
        "subtitle": _text(document.subtitle),
        "footer": _text(document.footer),
        "notices": document.notices,
        "blocks": [_block(block) for block in printed],
    }
    return typst.compile(str(TEMPLATE), sys_inputs={"document": json.dumps(data)})


def _text(text: str) -> str:
    """Gives the text without control characters, and with places where long words may break."""
    return _LONG_WORD.sub(lambda word: word[0] + "\u200b", _CONTROL.sub(" ", text))


def _block(block: Block) -> _FigureData | _ProseData | _FactsData | _TableData:
    if isinstance(block, Figure):
        return {"kind": "figure", "title": block.title, "note": block.note, "drawing": block.drawing}
    if isinstance(block, Prose):
        return _prose(block)
    if isinstance(block, Facts):
        return _facts(block)
    return _table(block)


def _prose(prose: Prose) -> _ProseData:
    return {
        "kind": "prose",
        "title": prose.title,
        "note": "",
        "paragraphs": [_text(paragraph) for paragraph in prose.paragraphs],
        "long": _is_long(["\n".join(prose.paragraphs)]),
    }


def _facts(facts: Facts) -> _FactsData:
    # A hash must stay in one piece, to be copied.
    pairs = [(label, value if label.endswith("hash") else _text(plain(value))) for label, value in facts.pairs]
    return {
        "kind": "facts",
        "title": facts.title,
        "note": facts.note,
        "pairs": pairs,
        "across": facts.across,
        "long": _is_long([value for _, value in pairs]),
    }


def _table(table: Table) -> _TableData:
    columns = table.printed_columns
    rows = [[_cell(column, row) for column in columns] for row in table.printed_rows]
    texts = [text for row in rows for text, _ in row]
    return {
        "kind": "table",
        "title": table.title,
        "note": table.printed_note,
        "empty": table.empty,
        "columns": [_column(column, [row[index] for row in rows]) for index, column in enumerate(columns)],
        "rows": rows,
        "long": len(rows) > 12 or _is_long(texts),
    }


def _cell(column: Column, row: Row) -> _Cell:
    text = _text(column.show(row[column.key]))
    tone = column.tone(row) if column.tone else None
    return text, tone


def _column(column: Column, cells: list[_Cell]) -> _ColumnData:
    """Describes a column. One with long plain text gets a share of the width, so that it wraps."""
    share = column.share
    is_plain_text = not column.numeric and not column.tone
    if not share and is_plain_text and any(len(text) > LONGEST_UNWRAPPED for text, _ in cells):
        share = 1
    return {"heading": column.heading, "numeric": column.numeric, "share": share}


def _is_long(texts: Sequence[str]) -> bool:
    """Says whether a block with these texts may break across pages. What is short is kept on one."""
    return sum(len(text) + 120 * text.count("\n") for text in texts) > 1200

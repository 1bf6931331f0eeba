"""A document as PDF. Typst gets it as JSON data, so no user's text is ever read as markup."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from sis_exchange.reports.document import Block, Document, Facts, Figure, Prose, Table, plain

TEMPLATE = Path(__file__).with_name("report.typ")
# A column this long would push others off the page, so it wraps.
LONGEST_UNWRAPPED = 24
# A word may break every so many characters, or it would run into the next column.
_LONG_WORD = re.compile(r"\S{24}(?=\S)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")


def as_pdf(document: Document) -> bytes:
    blocks = [_block(block) for block in document.blocks if not isinstance(block, Table) or block.printed]
    data = {name: _text(getattr(document, name)) for name in ("title", "subtitle", "footer")}
    inputs = {"document": json.dumps(data | {"notices": document.notices, "blocks": blocks})}
    return typst.compile(str(TEMPLATE), sys_inputs=inputs)


def _text(text: str) -> str:
    return _LONG_WORD.sub(lambda word: word[0] + "\u200b", _CONTROL.sub(" ", text))


def _block(block: Block) -> dict[str, Any]:
    if isinstance(block, Figure):
        return {"kind": "figure", "title": block.title, "note": block.note, "drawing": block.drawing}
    if isinstance(block, Prose):
        return {
            "kind": "prose",
            "title": block.title,
            "note": "",
            "paragraphs": list(map(_text, block.paragraphs)),
            "long": _is_long(["\n".join(block.paragraphs)]),
        }
    if isinstance(block, Facts):
        # A hash must stay in one piece, to be copied.
        pairs = [[label, value if label.endswith("hash") else _text(plain(value))] for label, value in block.pairs]
        return {
            "kind": "facts",
            "title": block.title,
            "note": block.note,
            "pairs": pairs,
            "across": block.across,
            "long": _is_long([value for _, value in pairs]),
        }
    columns = block.printed_columns
    rows = [
        [(_text(column.show(row[column.key])), column.tone(row) if column.tone else None) for column in columns]
        for row in block.printed_rows
    ]
    layout = []
    for index, column in enumerate(columns):
        long = any(len(row[index][0]) > LONGEST_UNWRAPPED for row in rows) and not column.numeric and not column.tone
        layout.append({"heading": column.heading, "numeric": column.numeric, "share": column.share or int(long)})
    described = {"kind": "table", "title": block.title, "note": block.printed_note, "empty": block.empty}
    return described | {
        "columns": layout,
        "rows": rows,
        "long": len(rows) > 12 or _is_long([cell[0] for row in rows for cell in row]),
    }


def _is_long(texts: Sequence[str]) -> bool:
    """What is short is kept on one page."""
    return sum(len(text) + 120 * text.count("\n") for text in texts) > 1200

"""The marks of an xls workbook."""

import io
from itertools import pairwise
from typing import Any

from sis_core.tables.marks import Marks, Run, is_per_cent_format


def xls_marks(content: bytes) -> dict[str, Marks] | None:
    """Gives the marks of each sheet by its title, or None if the formats cannot be read."""
    import xlrd  # here, since few imports need it

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        return {sheet.name: _marks(book, sheet) for sheet in book.sheets()}
    except Exception:  # it raises whatever a damaged file leads it to
        return None


def _marks(book: Any, sheet: Any) -> Marks:
    import xlrd

    marks = Marks()
    marks.look.is_1904 = bool(book.datemode)
    marks.look.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden}
    fonts = [book.font_list[style.font_index] for style in book.xf_list]
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    is_per_cent = [bool(each and is_per_cent_format(each.format_str or "")) for each in formats]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            style = sheet.cell_xf_index(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                marks.replace(row + 1, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A"))
            if is_per_cent[style]:
                marks.show_as_per_cent(row + 1, column)
            if fonts[style].struck_out:
                marks.strike(row + 1, column)
    for (row, column), changes in sheet.rich_text_runlist_map.items():
        text = sheet.cell_value(row, column)
        starts = [(0, fonts[sheet.cell_xf_index(row, column)]), *((at, book.font_list[font]) for at, font in changes)]
        parts = pairwise([*starts, (len(text), fonts[0])])
        runs = [Run(text[start:end], bool(font.struck_out), font.escapement == 1) for (start, font), (end, _) in parts]
        marks.add_runs(row + 1, column, runs)
    return marks

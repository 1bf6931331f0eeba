"""Reading tables as spreadsheets and maintenance systems write them. Nothing here needs a database or settings.

`sheets.read_sheets` turns bytes into rows of cells, `body` finds the headings and the rows below them,
and `numbers`, `dates` and `units` give cells their meaning.
"""

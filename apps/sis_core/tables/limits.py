"""How much is read. A facility of 50,000 tags with a million tests fits with room to spare."""

MEGABYTE = 1_000_000

MOST_FILE_BYTES = 200 * MEGABYTE
MOST_UNPACKED_BYTES = 600 * MEGABYTE
MOST_FILES = 100  # in one import or zip file; also the sheets of a workbook
MOST_ROWS = 2_000_000
MOST_COLUMNS = 500
MOST_CELLS = 20_000_000  # a workbook's sheet is held in memory as a full rectangle
MOST_CELL_CHARACTERS = 131_072
HEADER_WITHIN_ROWS = 100

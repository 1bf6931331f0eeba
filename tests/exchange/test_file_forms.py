import io
from datetime import date

import pytest
import xlsxwriter

from sis_core.tables import limits
from sis_exchange.reading import Invalid, Options, read_files
from tests.support.tables import DATA, as_ods, as_xlsx, as_zip

HEADINGS = ["notification", "tag", "date", "text"]
HEADER = ",".join(HEADINGS) + "\n"
WORKBOOK = (DATA / "exports" / "sap-field-names.xlsx").read_bytes()


def deliver(content, **options):
    return read_files([("file", content.encode() if isinstance(content, str) else content)], Options(**options))


def rows(content, **options):
    delivery = deliver(content, **options)
    assert not delivery.errors, delivery.errors.lines(9)
    [table] = delivery.tables
    return list(zip(table.rows, *(table.columns[field] for field in ("name", "tag", "date", "text")), strict=True))


def workbook(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        fill(book, book.add_worksheet())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nnotification;tag;date;text\n7;T-1;2025-03-14;på\n",
        "notification|tag|date|text\r7|T-1|2025-03-14|på",
        'notification, tag, date, text\n7, "T-1" , 2025-03-14, "på"\n',
        "notification  tag   date        text\n7             T-1   2025-03-14  på\n",
        "| notification | tag | date | text |\n|---|---|---|---|\n| 7 | T-1 | 2025-03-14 | på |\n",
        (HEADER + "7,T-1,2025-03-14,på\n").encode("utf-16-be"),
        (HEADER + "7,T-1,2025-03-14,på\nTotal,1,,\n1 record(s) selected\n").encode("utf-32"),
        as_ods([HEADINGS, [7.0, "T-1", date(2025, 3, 14), "på"]]),
        as_zip({"in/list.csv": HEADER + "7,T-1,2025-03-14,på\n", "__MACOSX/._list.csv": b"\0\5", "README.md": "Hello"}),
        as_xlsx(Notes=[["Made by hand"]], List=[HEADINGS, [7, "T-1", date(2025, 3, 14), "på"]]),
        "<html><table><tr><th>Work Order<th>Location<th>Reported Date<th>Description"
        "<tr><td>7</td><td><b>T-1</b></td><td>3/14/25 10:15 AM</td><td>p&aring;</td></tr></table></html>",
        '<?xml version="1.0"?><Workbook><Worksheet ss:Name="S"><Table><Row>'
        + "".join(f"<Cell><Data>{heading}</Data></Cell>" for heading in ["", *HEADINGS])
        + '</Row><Row><Cell ss:Index="2"><Data ss:Type="Number">7</Data></Cell><Cell><Data>T-1</Data></Cell><Cell>'
        "<Data>2025-03-14T00:00:00.000</Data></Cell><Cell><Data>på</Data></Cell></Row></Table></Worksheet></Workbook>",
    ],
    ids=range(12),
)
def test_one_table_in_many_forms(content):
    assert [row[1:] for row in rows(content)] == [("7", "T-1", date(2025, 3, 14), "på")]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert [row[0] for row in rows((DATA / "exports" / "excel-97.xls").read_bytes())] == [4, 5, 6]
    assert [row[0] for row in rows(f'Title\n\n{HEADER}7,T,2025-03-14,"a\nb"\n\n8,T,2025-03-14,c')] == [4, 6]


def test_quotation_marks_in_a_list_without_quoting_swallow_no_rows():
    table = 'notification\ttag\tdate\ttext\n7\tT\t2025-03-14\t"Stuck\n8\tT\t2025-03-14\tLine 1/2"\n'
    assert [row[-1] for row in rows(table)] == ['"Stuck', 'Line 1/2"']


def test_a_bar_inside_a_framed_cell_stays_text():
    table = (
        "-" * 40 + "\n|Meldung|Techn. Platz|Meldungsdatum|Kurztext|\n|7      |T           |14.03.2025   |a | b   |\n"
    )
    assert rows(table)[0][-1] == "a | b"


def test_the_description_of_the_location_is_not_the_text_even_if_it_comes_first():
    table = "Functional Loc.;Description;Notification;Description;Notif.date\nT;Valve;7;Stuck;14.03.2025"
    assert rows(table)[0][-1] == "Stuck"


def test_headings_in_two_languages_and_data_above_them():
    table = "Meldung;Techn. Platz;Meldungsdatum;Kurztext\nQMNUM;TPLNR;QMDAT;QMTXT\n7;T;14.03.2025;a\n"
    assert [row[:2] for row in rows(table)] == [(3, "7")]
    assert "look like data" in deliver("5;T;14.03.2025;a\n6;T;14.03.2025;b\n" + table).warnings.lines(9)[0]


def test_another_code_page_can_be_named():
    content = (HEADER + "7,T,2025-03-14,Клапан").encode("cp1251")
    assert "--encoding" in deliver(content).warnings.lines(9)[0]
    assert rows(content, encoding="cp1251")[0][-1] == "Клапан"


def test_a_workbooks_percentages_and_error_cells_are_seen():
    def fill(book, sheet):
        sheet.write_row(0, 0, ["group", "design_rate", "design_interval_months", "ff_limit (%)", "pfd_budget"])
        sheet.write_row(1, 0, ["A", 1e-6, 6, 2])
        sheet.write_row(2, 0, ["B", 1e-6, 6])
        sheet.write(2, 3, 0.02, book.add_format({"num_format": "0.0 %"}))
        sheet.write_formula(2, 4, "=NA()", None, "#N/A")

    columns = deliver(workbook(fill)).tables[0].columns
    assert columns["ff_limit"] == [0.02, 0.02]
    assert isinstance(columns["pfd_budget"][1], Invalid)


FAR_ROW = (
    '<table:table-row table:number-rows-repeated="999999999"><table:table-cell office:value="1"/></table:table-row>'
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (";;;\n\n", "empty"),
        (b"%PDF-1.7 ...", "PDF"),
        (bytes(range(256)) * 9, "neither text nor a workbook"),
        ('{"tag": "T"}', "JSON"),
        (WORKBOOK[:3000], "cut off"),
        ((DATA / "exports" / "excel-97.xls").read_bytes()[:2000], "cut off"),
        ((DATA / "exports" / "sap-text-with-tabs.xls").read_bytes()[:-21], "cut off"),
        ((DATA / "exports" / "sap-unconverted.txt").read_bytes()[:500], "cut off"),
        (HEADER + "7,T,2025-03-14,a\n8,T,2025-03-1", "cut off"),
        (HEADER + '7,T,2025-03-14,"open\n8,T,2025-03-14,b\n', "row 2 is not closed"),
        (HEADER + "7,T,2025-03-14,a, b\n", "row 2: Expected 4 cells"),
        ((HEADER + "7,T,2025-03-14,å\n").encode() + "8,T,2025-03-14,å\n".encode("cp1252"), "mixes encodings"),
        (as_zip({"[Content_Types].xml": "", "word/document.xml": ""}), "not a workbook"),
        ("colour,size\nred,3\n", "row 1 has: colour, size"),
        ("tag,date,text,failure_mode\nT,2025-03-14,a,FTC\n", "Expected a column “notification”"),
        ("notification,tag,date,date\n7,T,2025-03-14,2025-03-15\n", "columns 3 and 4"),
        ("notification,tag,date,clasification\n7,T,2025-03-14,DU\n", "is it “classification”"),
        (HEADER + "\n" * (limits.MOST_ROWS + 200), "more rows than the limit"),
        ("tag," * 600, "more columns than the limit"),
        (workbook(lambda book, sheet: [sheet.write(0, 0, "tag"), sheet.write(1_000_000, 400, "x")]), "more cells"),
        (as_ods([HEADINGS], FAR_ROW), "more rows than the limit"),
    ],
    ids=range(22),
)
def test_a_wrong_file_gets_a_message_that_names_the_cause(content, cause):
    assert cause in "\n".join(deliver(content).errors.lines(9))


@pytest.mark.parametrize(("limit", "cause"), [("MOST_FILE_BYTES", "larger than"), ("MOST_UNPACKED_BYTES", "Unpacked")])
def test_sizes_are_limited(monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 4000)
    assert cause in deliver(WORKBOOK).errors.lines(9)[0]

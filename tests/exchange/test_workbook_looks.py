import io
from datetime import date

import pytest
import xlsxwriter

from sis_exchange.reading import Invalid, Options, read_files
from tests.support.tables import DATA, as_zip

HEADINGS = ["group", "design_rate", "design_interval_months", "PTC (%)"]


def workbook(fill, title="Sheet1"):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        fill(book, book.add_worksheet(title))
    return file.getvalue()


def grid(rows, merges=(), title="Sheet1"):
    def fill(book, sheet):
        for cells in merges:
            sheet.merge_range(cells, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)

    return workbook(fill, title)


def read(content, name="file", **options):
    delivery = read_files([(name, content.encode() if isinstance(content, str) else content)], Options(**options))
    assert not delivery.errors, delivery.errors.lines(9)
    [table] = delivery.tables
    return table.columns, "\n".join(delivery.warnings.lines(9))


def as_xlsx(book, sheet):
    struck = book.add_format({"font_strikeout": True})
    sheet.write_row(0, 0, HEADINGS)
    sheet.write_row(1, 0, ["A", 1e-6])
    sheet.merge_range("C2:C3", 24)
    sheet.write(1, 3, 0.9, book.add_format({"num_format": "0%"}))
    sheet.write_row(2, 0, ["B", 1e-6])
    sheet.write(2, 3, 95)
    sheet.write_row(3, 0, ["C", 1e-6, 12], struck)
    sheet.write_row(4, 0, ["D", 1e-6])
    sheet.write_rich_string(4, 2, struck, "12", "6")
    sheet.set_row(4, options={"hidden": True})
    sheet.write_row(5, 0, ["E", 1e-6])
    sheet.write_rich_string(5, 2, "12", book.add_format({"font_script": 1}), "1")
    sheet.write_formula(5, 3, "=1/0", None, "#DIV/0!")


def as_ods():
    def text(words, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{words}</text:p></table:table-cell>'

    def number(value, more="", kind="float"):
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'

    struck = 'table:style-name="struck"'
    rate = number(1e-6)
    error = text("#DIV/0!", 'table:formula="of:=1/0" office:string-value="" calcext:value-type="error"')
    rows = [
        "".join(map(text, HEADINGS)),
        text("A") + rate + number(24, 'table:number-rows-spanned="2"') + number(0.9, kind="percentage"),
        text("B") + rate + "<table:covered-table-cell/>" + number(95),
        text("C", struck) + number(1e-6, struck) + number(12, struck),
        text("D") + rate + text('<text:span text:style-name="struck">12</text:span>6'),
        text("E") + rate + text('12<text:span text:style-name="raised">1</text:span>') + error,
    ]
    hidden = {4: ' table:visibility="collapse"'}
    body = "".join(f"<table:table-row{hidden.get(n, '')}>{row}</table:table-row>" for n, row in enumerate(rows))
    styles = (
        '<style:style style:name="struck"><style:text-properties style:text-line-through-style="solid"/></style:style>'
        '<style:style style:name="raised"><style:text-properties style:text-position="super 58%"/></style:style>'
    )
    return as_zip(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f"<office:document-content><office:automatic-styles>{styles}</office:automatic-styles>"
            f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
            "</office:document-content>",
        }
    )


HTML = (
    f"<table><tr><th>{'<th>'.join(HEADINGS)}<tr><td>A<td>1e-6<td rowspan=2>24<td>90%<tr><td>B<td>1e-6<td>95"
    "<tr style='text-decoration: line-through'><td>C<td>1e-6<td>12<tr style='display: none'><td>D<td>1e-6"
    "<td><s>12</s>6<tr><td>E<td>1e-6<td>12<sup>1</sup><td>#DIV/0!</table>"
)
FORMATS = {
    "xlsx": workbook(as_xlsx),
    "xls": (DATA / "misread" / "looks.xls").read_bytes(),
    "ods": as_ods(),
    "html": HTML,
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_is_read_as_it_looks(form):
    columns, said = read(FORMATS[form])
    *intervals, footnoted = columns["design_interval_months"]
    *coverages, error = columns["proof_test_coverage"]
    assert (columns["name"], intervals, coverages) == (list("ABDE"), [24, 24, 6], [0.9, 0.95, None])
    assert (footnoted.written, error.written) == ("12¹", "#DIV/0!")
    assert "left out: row 4 (C)" in said and "hidden, and imported all the same: row 5 (D)" in said
    assert "row 5, column design_interval_months: Part of this cell is struck through" in said


def test_a_struck_failure_stays_and_a_struck_value_is_refused():
    def fill(book, sheet):
        struck = book.add_format({"font_strikeout": True})
        sheet.write_row(0, 0, ["tag", "date", "result"])
        sheet.write_row(1, 0, ["A", "2024-03-14", "pass"], struck)
        sheet.write_row(2, 0, ["B", "2024-03-14", "fail"], struck)
        sheet.write_row(3, 0, ["C", "2024-03-14"])
        sheet.write(3, 2, "pass", struck)

    columns, said = read(workbook(fill))
    assert columns["tag"] == ["B", "C"] and "but imported" in said
    assert "struck through" in columns["result"][1].message


SIF_HEADINGS = [
    ["SIF No.", "SIL", "", "Sensors", "", "Final elements", ""],
    ["", "Achieved", "Target", "Tags", "Voting", "Tags", "Voting"],
    ["S-1", 3, 2, "PT-1, PT-2", "1oo2", "XV-1", "1oo1"],
]


@pytest.mark.parametrize(
    "content",
    [
        grid(SIF_HEADINGS, ["A1:A2", "B1:C1", "D1:E1", "F1:G1"]),
        grid(SIF_HEADINGS),
        "\n".join(";".join(map(str, row)) for row in SIF_HEADINGS),
    ],
    ids=["merged", "not merged", "text"],
)
def test_headings_over_two_rows(content):
    columns, _ = read(content)
    found = [columns[name] for name in ("name", "sil", "sensor_voting", "final_elements")]
    assert found == [["S-1"], [2], ["1oo2"], ["XV-1"]]


@pytest.mark.parametrize(
    "content",
    [
        ";FIT;FIT;years\nGroup;λDU;λDD;Design interval\nA;500;800;2",
        "Group;Failure rates (FIT);;Design interval\n;DU;DD;years\nA;500;800;2",
        grid([["Group", "λDU", "λDD", "Design interval"], ["", "FIT", "FIT", "years"], ["A", 500, 800, 2]], ["A1:A2"]),
        grid(
            [["", "λ [1e-9/h]", "", "Interval (years)"], ["Type", "DU", "DD", "Design"], ["A", 500, 800, 2]], ["B1:C1"]
        ),
    ],
    ids=range(4),
)
def test_units_above_and_below_the_heading(content):
    columns, said = read(content)
    assert [columns[name] for name in ("design_rate", "dd_rate", "design_interval_months")] == [[5e-7], [8e-7], [24]]
    assert not said


def test_a_unit_in_the_title_is_proposed_and_never_spreads_to_another_time():
    table = "All rates per year\n\nGroup;λDU;Design interval (months)\nA;0,00004;12"
    [finding] = read_files([("file", table.encode())], Options()).errors
    assert finding.question.proposed == "per year"
    table = ";;Interval (months);\nGroup;λDU;Design;MTTR\nA;1e-6;12;8"
    assert "names the unit" in read_files([("file", table.encode())], Options()).errors.lines(9)[0]


def test_a_section_row_is_left_out_and_a_value_merged_across_fills_its_columns():
    rows = [[*HEADINGS[:3], "interval_months"], ["Valves"], ["A", 1e-6, 24]]
    columns, said = read(grid(rows, ["A2:D2", "C3:D3"]))
    assert (columns["name"], columns["interval_months"]) == (["A"], [24]) and "“Valves”" in said


def test_a_value_written_once_is_repeated_only_where_that_is_plainly_meant():
    columns, said = read("tag,date,result\nA,2023-01-05,pass\n,2024-01-05,pass\nB,2023-01-06,pass\n,2024-01-06,fail")
    assert columns["tag"] == list("AABB") and "rows 3, 5" in said
    gap = "tag,date,result\nA,2023-01-05,pass\n,2024-01-05,pass\nB,2023-01-06,pass"
    assert isinstance(read(gap)[0]["tag"][1], Invalid)
    assert read(gap, answers={"rows:empty-tag@file": "fill"})[0]["tag"] == list("AAB")
    kinds = "tag,date,result,kind\nA,2023-01-05,pass,PST\nB,2023-01-05,pass,\nC,2023-01-05,pass,proof"
    assert read(kinds)[0]["kind"] == ["partial", "partial", "proof"]
    elements = "sif,subsystem,voting,channel,tag\nS,in,1oo2,1,A\n,,,2,B\n,out,1oo1,1,C"
    assert read(elements)[0]["name"] == ["in", "in", "out"]


LOG = [["Tag", "Date", "Result"], ["A", date(2024, 3, 14), "OK"]]


@pytest.mark.parametrize(
    ("content", "name", "kinds"),
    [
        (grid(LOG, title="PST 2024"), "log", ["partial"]),
        (grid([["Delslagstester 2024"], [], *LOG]), "log", ["partial"]),
        (grid(LOG), "partial_stroke.xlsx", ["partial"]),
        (grid(LOG, title="Proof tests"), "proof and partial.xlsx", None),
        (grid(LOG, title="Upstream"), "log", None),
    ],
    ids=range(5),
)
def test_a_name_that_says_partial(content, name, kinds):
    assert read(content, name)[0].get("kind") == kinds


def test_a_sheet_of_both_kinds_of_test_is_asked_about():
    [finding] = read_files([("log", grid(LOG, title="Proof and partial tests"))], Options()).errors
    assert list(finding.question.choices) == ["partial", "proof"]

import json
import math

import pytest
from django.core.management import call_command

from sis_core.errors import Refusal
from sisfollow.cli import main
from tests.support.tables import DATA, REFERENCE, as_csv, as_xlsx

CRACKS = json.loads((DATA / "statistics.json").read_text())["cracks"]
DAYS = CRACKS["inspection_days"]
LIFETIMES = [
    ["last_ok", "found_failed", "count"],
    *zip([0, *DAYS], DAYS, CRACKS["newly_cracked"], strict=False),
    [DAYS[-1], "", CRACKS["parts"] - sum(CRACKS["newly_cracked"])],
]


def test_export_and_import_give_the_same_report(db, tmp_path, capsys):
    def run(*arguments):
        call_command(*map(str, arguments))
        return capsys.readouterr().out

    assert "Tests: 1,456 new" in run("import", REFERENCE, "--facility", "A")
    run("export", "--facility", "A", tmp_path)
    run("import", tmp_path, "--facility", "B")
    first, second = (
        json.loads(run("report", "--facility", code, "--as-of", "2025-12-30", "--format", "json")) for code in "AB"
    )
    assert (first["groups"], first["sifs"]) == (second["groups"], second["sifs"])


def test_a_refusal_names_the_place_and_the_way_on(plant, tmp_path):
    (tmp_path / "own.csv").write_text("Device,date,result\nPUMP,2025-01-01,pass\n")
    options = ["--facility", "PLANT", "--column", "Device=tag", "--failing-rows", str(tmp_path / "rows.xlsx")]
    with pytest.raises(Refusal, match=r"(?s)own.csv, row 2, column Device, value “PUMP”.*--skip-unknown-tags"):
        call_command("import", str(tmp_path / "own.csv"), *options)
    assert (tmp_path / "rows.xlsx").exists()


def fit(tmp_path, capsys, content, *options):
    (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    return main(["fit", str(tmp_path / "table"), *options]), *capsys.readouterr()


@pytest.mark.parametrize(
    "content",
    [
        as_csv(LIFETIMES),
        as_csv(
            [["Cracks"], ["Last OK (days)", "FOUND FAILED (days)", "Count"], *LIFETIMES[1:], ["Total", "", 167]], ";"
        ),
        as_xlsx(Parts=LIFETIMES),
    ],
    ids=["clean", "spreadsheet", "workbook"],
)
def test_fit_gives_the_published_weibull(tmp_path, capsys, content):
    status, output, _ = fit(tmp_path, capsys, content, "--format", "json")
    weibull = json.loads(output)["weibull"]
    assert status == 0
    assert (weibull["shape"], weibull["scale"]) == pytest.approx((CRACKS["shape"], CRACKS["scale_days"]), rel=1e-5)


def late(heading, entry=15, unit=""):
    rows = [f"{age},{age + 1},{count},{entry}" for age, count in zip(range(15, 20), [2, 3, 2, 3, 2], strict=True)]
    return "\n".join([f"last_ok{unit},found_failed{unit},count,{heading}", *rows, f"20,,88,{entry}\n"])


@pytest.mark.parametrize(
    "content", [late("entry"), late("Age at entry (left truncation)"), late("Followed from [months]", 180, " (years)")]
)
def test_fit_counts_no_time_before_entry(tmp_path, capsys, content):
    _, output, complaint = fit(tmp_path, capsys, content, "--format", "json")
    found = json.loads(output)
    survived = 88 * 5 + 3 * 1 + 2 * 2 + 3 * 3 + 2 * 4
    assert found["exponential"]["rate"] == pytest.approx(math.log1p(12 / survived))
    assert found["weibull"]["shape"] == pytest.approx(1.505, abs=1e-3)
    assert (found["plot"]["ages"][0], found["plot"]["turnbull"][-1]["failed"]) == pytest.approx((15, 0.12))
    assert not complaint


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (late("t0"), "not read: t0. If one is the age at which records begin"),
        (late("entry (years)"), "all times are taken as years"),
        ("last_ok,found_failed,count,entry\n5,6,1,\n9,,4,2\n", "taken as followed from new"),
        ("last_ok,,found_failed,count\n5,3,6,1\n", "column 2, which has no heading"),
        ("Entry,last_ok,found_failed\n1,5,6\n2,6,7\n3,9,\n4,9,\n", "If it numbers the rows"),
    ],
)
def test_fit_says_what_it_left_out_or_assumed(tmp_path, capsys, content, warning):
    assert warning in fit(tmp_path, capsys, content)[2]


def test_fit_as_text_says_what_the_data_cannot_tell(tmp_path, capsys):
    status, output, _ = fit(tmp_path, capsys, "last_ok,found_failed,count\n100,,5\n")
    assert status == 0 and "not identified" in output and "No unit has failed" in output


@pytest.mark.parametrize(
    ("content", "causes"),
    [
        (
            "last_ok,found_failed,count\n9,5,1\n1,2,x\n",
            ["Row 2, column found_failed, value “5”", "Row 3, column count"],
        ),
        ("last_ok;found_failed;count\n1,500;2,500;1\n", ["--decimal comma"]),
        ("last_ok,found_failed,cuont\n1,2,3\n", ["Expected a column “count”"]),
        ("last_ok (h),found_failed (days),count\n1,2,3\n", ["one unit"]),
        (late("entry", 16.5), ["Row 2, column entry, value “16.5”", "Row 3, column entry"]),
        *[(late("entry", value), ["Row 2, column entry"]) for value in (-1, "inf", "2015-01-01")],
        (late("entry (cycles)", unit=" (years)"), ["one unit"]),
        *[(late(name), [f"column {name}: It is not known"]) for name in ("enrty", "Start", "censored", "weight")],
        ("last_ok,found_failed,count\n", ["no units"]),
    ],
)
def test_fit_refuses_with_the_place_and_the_cause(tmp_path, capsys, content, causes):
    status, output, complaint = fit(tmp_path, capsys, content)
    assert (status, output) == (1, "")
    assert all(cause in complaint for cause in causes)

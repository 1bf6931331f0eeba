import io
import json
import subprocess
import zipfile

import pytest
from django.core.management import call_command
from django.urls import reverse
from python_calamine import CalamineWorkbook

from sis_assessment.services.assessing import outcome_of
from sis_core.errors import Refusal
from sis_core.jobs import run_pending
from sis_exchange.reports.writing import FORMATS, decision_report, facility_report
from sis_exchange.services import import_paths
from tests.changes.desk import ago
from tests.conftest import program
from tests.support import ROOT

HOSTILE = '=1+1 #panic("x") $a_b$ *Blåbær* λ'


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def words_of(pdf):
    text = subprocess.run([program("pdftotext"), "-", "-"], input=pdf, capture_output=True, check=True).stdout
    return " ".join(text.decode().split())


def test_the_command_writes_the_reference_figures_in_each_format(db, tmp_path, capsys):
    import_paths(None, "REF", [ROOT / "tests/data/facility"], "test")
    reference = json.loads((ROOT / "tests/data/facility-report-2025-12-30.json").read_text())
    rates = {group["group"]: group["rate"] for group in reference["groups"]}
    for kind in ("json", "xlsx", "pdf"):
        call_command("report", "--facility=REF", "--as-of=2025-12-30", f"--output={tmp_path}/report.{kind}")
    call_command("report", "--facility=REF", "--as-of=2025-12-30")
    assert "2.36 × 10⁻⁶" in capsys.readouterr().out
    written = json.loads((tmp_path / "report.json").read_text())
    assert {group["group"]: group["rate"] for group in written["groups"]} == pytest.approx(rates, rel=1e-6)
    headings, *rows = sheets((tmp_path / "report.xlsx").read_bytes())["Failure rates"]
    assert {row[0]: row[headings.index("Updated rate (/h)")] for row in rows} == pytest.approx(rates, rel=1e-6)
    words = words_of((tmp_path / "report.pdf").read_bytes())
    assert all(part in words for part in ("2.36 × 10−6", "SIF-010", "PFD against requirement", "by sisfollow"))


@pytest.mark.parametrize("kind", FORMATS)
def test_an_empty_facility_and_one_with_odd_sifs_have_reports(desk, users, kind):
    desk.sif("EMPTY", 1)
    desk.sif("OFTEN", 1, {"demand_mode": "high"}, valve=("1oo1", ["ESV-2"]))
    desk.group("NO TAGS", 1e-6, 12)
    for facility in (desk.facility, users["outsider"].memberships.get().facility):
        assert facility_report(outcome_of(facility), kind).startswith((b"SIS follow-up", b"{", b"PK", b"%PDF"))


def test_a_decision_shows_what_was_signed_with_users_text_as_text(desk):
    desk.change(desk.sifs["TRIP"], name=HOSTILE)
    proposal = desk.submitted(ESV=24)
    with pytest.raises(Refusal, match="has not been signed"):
        decision_report(proposal, "pdf")
    approval = desk.approve(proposal, comment="word " * 990 + "END")
    done = desk.implement(proposal)
    desk.change(desk.sifs["TRIP"], name="Renamed")
    words, workbook = words_of(decision_report(proposal, "pdf")), decision_report(proposal, "xlsx")
    assert all(part in words for part in (HOSTILE, approval.digest, done.digest, "END", "ESV-3", "Looked into."))
    assert sheets(workbook)["Effect on each SIF"][1][0] == HOSTILE
    with zipfile.ZipFile(io.BytesIO(workbook)) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_the_report_lists_the_decisions_signed_by_its_date(desk):
    record = desk.approve(desk.submitted(ESV=24))
    now, before = (sheets(facility_report(outcome_of(desk.facility, day), "xlsx")) for day in (ago(0), ago(1)))
    assert [row[-1] for row in now["Signed decisions"][1:]] == [record.digest]
    assert before["Signed decisions"][1:] == []


def test_a_viewer_orders_a_report_that_an_outsider_cannot_fetch(desk, signed_in):
    viewer, order = signed_in("viewer"), reverse("report_order", args=["PLANT"])
    assert "earlier date" in viewer.post(order, {"as_of": ago(-1), "kind": "json"}).text
    address = viewer.post(order, {"as_of": ago(3), "kind": "json"}).url
    assert viewer.get(f"{address}file/").status_code == 404
    run_pending()
    assert json.loads(viewer.get(f"{address}file/").getvalue()) == json.loads(
        json.dumps(outcome_of(desk.facility, ago(3)).report())
    )
    outsider = signed_in("outsider")
    assert [outsider.get(f"{each}file/").status_code for each in (address, address.replace("PLANT", "OTHER"))] == [
        404
    ] * 2

"""The reference cases, the IEC tables and the page that reports them."""

from dataclasses import replace
from pathlib import Path

import pytest

from sis_reliability.calc import calculate
from sis_reliability.validation import iec_cells, page, reference_cases
from sisfollow.standalone import validation


@pytest.mark.parametrize("case", reference_cases(), ids=lambda case: case.name)
def test_reference_case(case):
    for method, expected in case.pfd_avg.items():
        # The reference values have ten digits.
        assert calculate(case.model, method)["pfd_avg"] == pytest.approx(expected, rel=1e-9, abs=0)


def test_every_iec_cell_holds_to_its_printed_digits():
    cells = iec_cells()
    assert len(cells) == 128
    assert [cell for cell in cells if not cell.holds(calculate(cell.model, "iec61508")[cell.measure])] == []
    assert not any(cell.holds(cell.printed * 1.06) for cell in cells)


def test_the_page_in_the_docs_is_current(tmp_path):
    assert validation.main(["--output", str(tmp_path / "page.md")]) == 0
    written = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "Unexplained" not in written
    assert written == (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")


def test_a_miss_fails_the_command(monkeypatch, capsys):
    case = reference_cases()[0]
    wrong = replace(case, pfd_avg=case.pfd_avg | {"exact": case.pfd_avg["exact"] * 1.00001})
    monkeypatch.setattr(page, "reference_cases", lambda: [wrong])
    monkeypatch.setattr(page, "iec_cells", list)
    assert validation.main([]) == 1
    assert case.name in capsys.readouterr().err

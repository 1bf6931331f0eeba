import csv
import io
from datetime import date

import pytest
from django.urls import reverse
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from sis_core import formatting
from sis_core.spreadsheets import protect, unprotect
from sis_core.web import paging


@pytest.fixture
def tags(plant, signed_in):
    viewer = signed_in("viewer")
    return lambda **query: viewer.get(reverse("tags", args=["PLANT"]), query)


def names(answer):
    return [tag.name for tag in answer.context["listing"].page]


def test_search_filter_and_sort_work_together(plant, tags):
    assert names(tags(q=" pt-", sort="-name")) == ["PT-4", "PT-3", "PT-2", "PT-1"]
    assert names(tags(q="-2", group=plant.groups["ESV"].pk)) == ["ESV-2"]
    assert "Nothing matches" in tags(q="100%").text


@pytest.mark.parametrize(
    "query", [{"sort": "facility__memberships__user__password"}, {"page": "-1"}, {"group": "x'"}, {"page": "9" * 30}]
)
def test_what_the_list_does_not_offer_is_ignored(tags, query):
    assert len(names(tags(**query))) == 6


def test_a_long_list_is_paged_but_exported_whole(plant, tags):
    plant.group("GD", 1e-6, 12, tags=50)
    assert (len(names(tags())), len(names(tags(page=2)))) == (50, 6)
    assert len(tags(export="csv", page=2).getvalue().splitlines()) == 57


def test_a_very_long_list_is_not_counted_to_its_end_but_can_be_paged_there(plant, tags, monkeypatch):
    monkeypatch.setattr(paging, "MOST_COUNTED", 60)
    plant.group("GD", 1e-6, 12, tags=100)
    assert "More than 60 rows" in tags().text and "Page 1<" in tags().text
    assert "More than 100 rows" in tags(page=2).text and "page=3" in tags(page=2).text
    assert "106 rows" in tags(page=3).text and "Page 3 of 3" in tags(page=3).text
    assert len({name for page in (1, 2, 3) for name in names(tags(page=page))}) == 106


@pytest.mark.parametrize("sort", ["name", "-group__name", "out_of_service", "-out_of_service"])
def test_late_pages_are_the_same_when_read_from_the_end(plant, tags, monkeypatch, sort):
    plant.group("GD", 1e-6, 12, tags=100)
    plant.change(plant.tags["GD-7"], out_of_service=date(2024, 1, 1))
    from_the_start = [names(tags(page=page, sort=sort)) for page in (2, 3)]
    monkeypatch.setattr(paging, "FEW", 10)
    assert [names(tags(page=page, sort=sort)) for page in (2, 3)] == from_the_start


def test_a_search_takes_any_letter_case_and_no_wildcards(plant, tags):
    plant.change(plant.tags["PT-1"], description="Trykk på 100% Separator")
    found = {text: names(tags(q=text)) for text in ("sEPARATOR", "TRYKK på", "0% s", "1%s", "tryk_")}
    assert found == {"sEPARATOR": ["PT-1"], "TRYKK på": ["PT-1"], "0% s": ["PT-1"], "1%s": [], "tryk_": []}


def test_a_formula_stays_text_in_pages_and_exports(plant, tags):
    text = '=HYPERLINK("x")<script>'
    plant.change(plant.tags["PT-1"], description=text)
    assert "&lt;script&gt;" in tags().text
    [row] = csv.DictReader(io.StringIO(tags(q="PT-1", export="csv").getvalue().decode("utf-8-sig")))
    assert row["Description"] == "'" + text
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(tags(q="PT-1", export="xlsx").getvalue())).get_sheet_by_index(0)
    assert sheet.to_python()[1][2] == text


@settings(derandomize=True)
@given(st.text("'=+-@\t\ra1 "))
def test_the_csv_guard_can_be_undone(text):
    assert unprotect(protect(text)) == text
    assert not protect(text).startswith(tuple("=+-@\t\r"))


@pytest.mark.parametrize(
    ("show", "value", "text"),
    [
        (formatting.rate, 1.5815e-6, "1.58 × 10⁻⁶ /h"),
        (formatting.scientific, 9.999e-4, "1.00 × 10⁻³"),
        (formatting.hours, 10369.1, "10,369 h"),
        (formatting.number, 1200, "1,200"),
        (formatting.number, 0.00123, "0.0012"),
        (formatting.percent, 0.0013175, "0.13 %"),
        (formatting.probability, 1.0, "> 99 %"),
        (formatting.months, 1.0, "1 month"),
        (formatting.rate, None, "–"),
    ],
)
def test_how_figures_read(show, value, text):
    assert show(value) == text

import csv
import io
from datetime import date, timedelta

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError

from sis_assessment.models import Period
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Record
from sis_core.services.facilities import create_facility, update_facility
from sis_core.services.writing import changing
from sis_events.models import Deferral, ModeRule, Standby, TestRecord
from sis_exchange import exporting
from sis_exchange.kinds import KINDS
from sis_exchange.services import import_paths
from sis_register.models import Replacement, Subsystem, UnsignedChange
from sis_register.services import change_interval
from tests.support import ROOT
from tests.support.tables import as_csv, contents, errors, load

SETTINGS = {
    "name": "Total",
    "description": "=1+1",
    "all_tags_tested": True,
    "test_grace_days": 9,
    "allowed_intervals": [0.5, 1.125, 12],
    "allow_self_approval": True,
    "records_from": date(2021, 3, 4),
    "default_beta": 0.05,
    "look_back_months": 24,
}
RELEASED_LAST_COLUMNS = {
    "groups": "retired_on",
    "sif-elements": "staggered",
    "tests": "credited",
    "settings": "retired",
}


@pytest.fixture
def varied(plant):
    plant.group("Total", 1e-6 / 3, 1.125, tags=2, test_cost=1500.0, device_type="B", description='-5 °C; "cold"')
    plant.change(plant.groups["ESV"], beta=0.0, useful_life_years=12.5, sifs_are_typical=True, tested_with="PT, Total")
    plant.tag("=SUM(A1)", "Total", out_of_service=date(2024, 1, 1))
    voted = {"beta": 0.125, "ccf_model": "pds", "staggered": True}
    voted |= {"beta_reassessed_on": date(2024, 5, 6), "beta_reassessment": "Ice"}
    plant.sif(
        "HIGH", 2, {"demand_mode": "high", "demands_per_year": 3.0}, z=("1oo2", [["PT-1", "ESV-1"], "PT-2"], voted)
    )
    for name, text in (("000010004711", "=2+2"), ("007", "'=kept"), ("7", 'two\nlines, "quoted"\tå')):
        plant.change(plant.notify("PT-1", "2024-03-04", "DU", text=text, correction_factor=0.0), name=name)
    plant.add(TestRecord(tag=plant.tags["=SUM(A1)"], date=date(2023, 1, 2), result="fail", credited=True, note="@x"))
    plant.change(plant.test("PT-1", "2024-01-02", "fail"), explained_by="007")
    plant.add(Period(group=plant.groups["PT"], start=date(2022, 1, 1), input_rate=1e-6, override_reason="Vendor"))
    plant.add(ModeRule(equipment_type="Shutdown valve", failure_mode="elp", effect="dangerous"))
    plant.add(Standby(tag=plant.tags["PT-3"], start=date(2021, 1, 1)))
    plant.add(Replacement(tag=plant.tags["PT-3"], date=date(2022, 1, 1), kind="overhauled", note="New seals"))
    plant.add(Replacement(tag=plant.tags["PT-2"], date=date(2022, 2, 1), kind="replaced", model="B", serial="7"))
    with changing(plant.facility, None, "Modified", effective=date(2023, 1, 1)) as writer:
        writer.update(plant.sifs["VOTED"], {"area": "Deck 2", "pfd_requirement": 0.05})
        writer.update(plant.sifs["VOTED"].subsystems.get(name="sensors"), {"voting": "1oo3"})
    plant.change(plant.groups["PT"], safe_rate=2e-6, test_hours=1.5, test_miss=0.05, detected_action="trip")
    plant.change(plant.groups["Total"], ageing_shape=2.5, ageing_scale_years=30.0, test_wear=0.01, overhaul_years=8.0)
    plant.bypass("PT-2", "2024-01-01")
    plant.demand("HIGH", "2024-01-01")
    with changing(plant.facility, None, "signed") as writer:
        change_interval(writer, plant.groups["PT"], 24, date(2024, 1, 1), "Proposal 1")
        change_interval(writer, plant.tags["PT-1"], 6, date(2024, 1, 1), "Proposal 2")
    return update_facility(None, plant.facility, SETTINGS, "test")


def test_an_export_imports_into_an_identical_facility(plant, varied, tmp_path):
    inner = ("1oo2", [["PT-1", "ESV-1"], ["PT-2", "ESV-1"]], {"ccf_repair": "all", "common_cause": "Air"})
    plant.sif("NESTED", 1, outer=("1oo2", ["inner", ["inner", "PT-3"]]), inner=inner)
    exporting.export_folder(varied, tmp_path)
    copy = import_paths(None, "COPY", [tmp_path]).facility
    assert all(contents(varied).values())
    assert contents(copy) == contents(varied)
    assert {name: getattr(copy, name) for name in SETTINGS} == SETTINGS
    assert import_paths(None, varied.code, [tmp_path]).change_set is None
    assert "'=2+2" in (tmp_path / "notifications.csv").read_text()


@pytest.mark.parametrize("query", ["", "?format=xlsx"])
def test_the_downloads_import_too(varied, signed_in, query):
    download = signed_in("viewer").get(f"/f/PLANT/export/{query}").getvalue()
    assert contents(load("COPY", download).facility) == contents(varied)


def test_an_export_replaces_only_earlier_exports(facility, tmp_path):
    for _ in range(2):
        exporting.export_folder(facility, tmp_path)
    (tmp_path / "tags.csv").write_text("mine")
    with pytest.raises(Refusal, match=r"tags\.csv"):
        exporting.export_folder(facility, tmp_path)
    assert (tmp_path / "tags.csv").read_text() == "mine"


def test_an_export_of_0_2_0_is_still_one(varied, tmp_path):
    exporting.export_folder(varied, tmp_path)
    for name, last in RELEASED_LAST_COLUMNS.items():
        path = tmp_path / f"{name}.csv"
        rows = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
        path.write_text(as_csv(row[: rows[0].index(last) + 1] for row in rows), "utf-8-sig", newline="")
    assert import_paths(None, varied.code, [tmp_path]).change_set is None
    copy = import_paths(None, "COPY", [tmp_path])
    assert not copy.warnings
    assert len(contents(copy.facility)["Group"]) == 3
    exporting.export_folder(varied, tmp_path)
    assert "tested_with" in (tmp_path / "groups.csv").read_text()


def test_the_records_cannot_start_in_the_future(facility):
    tomorrow = today() + timedelta(1)
    assert "today or an earlier" in errors(facility, f"records_from,default_beta\n{tomorrow},0.1")[0]
    with pytest.raises(ValidationError, match="today or an earlier"):
        update_facility(None, facility, {"records_from": tomorrow}, "test")
    with pytest.raises(ValidationError, match="today or an earlier"):
        create_facility(None, "NEW", records_from=tomorrow)


def test_each_blank_template_is_recognised_as_its_kind(facility, signed_in):
    client = signed_in("operator")
    outcome = load(facility, client.get("/f/PLANT/import/template/").getvalue())
    assert [reading.kind for reading in outcome.readings] == list(KINDS)
    assert not outcome.warnings
    single = client.get("/f/PLANT/import/template/?kind=tests&format=csv").getvalue()
    assert io.StringIO(single.decode("utf-8-sig")).read().startswith("tag,date,result,kind")


def test_everything_that_assessments_are_made_from_has_a_table_and_is_in_the_manual():
    lower = [
        model for app in ("sis_register", "sis_events", "sis_assessment") for model in apps.all_models[app].values()
    ]
    inputs = {model for model in lower if issubclass(model, Record) and model.feeds_assessment}
    # A file must not confirm anything, so unsigned changes and deferrals have no table.
    assert inputs - {Subsystem, *(kind.model for kind in KINDS.values())} == {UnsignedChange, Deferral}
    manual = (ROOT / "docs" / "data.md").read_text()
    assert [name for kind in KINDS.values() for name in (kind.name, *kind.headings) if f"`{name}`" not in manual] == []

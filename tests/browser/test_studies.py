"""Studies as an engineer uses them, on the real server with its embedded workers."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from sis_core.formatting import scientific
from sis_studies.starters import TEMPLATES
from tests.studies.study_models import EVERYTHING, cracks_table, periodic_pfd, reference
from tests.support import DATA
from tests.support.installation import Installation


@pytest.fixture(scope="module")
def address(tmp_path_factory, empty_database):
    with Installation(tmp_path_factory.mktemp("studies")) as installation:
        shutil.copy(empty_database, installation.home)
        installation.run("import", DATA / "facility" / "groups.csv", "--facility", "REF")
        installation.add_user("operator", "operator", "REF")
        yield installation.serve()


@pytest.fixture
def page(visit, address):
    page = visit(address, "operator")
    page.goto("/f/REF/studies/start/")
    return page


def tile(page, label):
    return page.locator("[data-results] .tile").filter(has=page.get_by_text(label, exact=True)).locator(".tile-value")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_each_template_shows_its_reference_values(page):
    for template in TEMPLATES.values():
        page.goto("/f/REF/studies/start/")
        page.get_by_role("link", name=template.title).click()
        values = [scientific(reference(name).pfd_avg["exact"]) for name in template.cases.values()]
        expect(tile(page, "Average PFD")).to_have_text(values[0])
        expect(tile(page, "Reference value")).to_have_text(values[0])
        press(page, "Cases")
        expect(page.locator("[data-results] .card-table td:nth-child(2)")).to_have_text(values)
        expect(page.locator("[data-chart][data-drawn]")).to_have_count(2)


def test_from_scratch_to_an_answer_and_a_simulation(page):
    page.get_by_role("link", name="From scratch").click()
    rate = page.get_by_label("Rate (per hour)")
    rate.fill("2,5")
    expect(page.locator(".field", has=rate)).to_contain_text("no commas")
    rate.fill("2500 FIT")
    expect(tile(page, "Average PFD")).to_have_text(scientific(periodic_pfd(2.5e-6, 8760)))
    page.get_by_text("Data as a table").click()
    expect(page.locator(".chart-data tbody tr").first.locator("td")).to_have_text(["PFD(t)", "0", "0"])
    press(page, "Add a mode")
    expect(rate).to_have_count(2)
    press(page, "Undo")
    expect(rate).to_have_count(1)
    page.get_by_label("Name of the study").fill("One valve")
    page.get_by_label("Target PFD").fill("1e-2")
    page.get_by_label("Interval (h)").fill("6 months")
    press(page, "Save")  # before the last edits are answered
    expect(page.get_by_text("Study One valve is saved.")).to_be_visible()
    expect(tile(page, "Average PFD")).to_have_text(scientific(periodic_pfd(2.5e-6, 4380)))
    study = page.url

    page.get_by_role("tab", name="Questions and answers").click()
    page.get_by_role("link", name="Highest failure rate").click()
    press(page, "Calculate")
    expect(page.locator(".answer")).to_contain_text("4.60 × 10⁻⁶ /h")
    page.get_by_role("link", name="One valve").click()
    page.get_by_role("link", name="Simulation").click()
    page.get_by_label("Runs").fill("100000000")
    press(page, "Calculate")
    expect(page.locator(".answer")).to_contain_text(re.compile(r"After [\d,]+ runs"))
    press(page, "Cancel")
    expect(page.get_by_text("Below are the runs made until then.")).to_be_visible()

    # The valve becomes two that share a solenoid, on an upright tablet.
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto(study)
    page.get_by_label("Voting", exact=True).select_option(label="1oo2")
    expect(page.locator(".sketch-box")).to_have_count(2)
    page.locator("summary", has_text="More about the voting").click()
    press(page, "Name the devices")
    for number, device in enumerate(["A new device", "device"]):
        page.locator(f"[data-control='subsystems[0].of[{number}]:nest']").click()
        member = page.get_by_role("group", name=f"Member {number + 1}: a voting")
        member.get_by_label("Add a member").select_option(label=device)
        expect(page.locator(".sketch-box")).to_have_count(3 + number)
    page.get_by_label("Name of the device").fill("solenoid")
    page.get_by_label("Name of the device").press("Enter")
    expect(page.locator(".sketch-box.is-shared")).to_have_text(["solenoid", "solenoid"])
    page.get_by_label("Interval (h)").fill("6 months")
    page.locator("summary", has_text="safe failures").click()
    press(page, "Add safe failures")
    page.get_by_label("Safe rate").fill("2e-6")
    pair = 2 * periodic_pfd(3.5e-6, 4380) - periodic_pfd(6e-6, 4380)  # up is s · (2v - v²)
    expect(tile(page, "Average PFD")).to_have_text(scientific(pair))
    expect(page.get_by_text("no safe failures are given for 2 of the 3 devices")).to_be_visible()
    expect(tile(page, "Average PFD")).to_be_in_viewport()


def test_a_model_file_comes_out_as_it_went_in(page):
    page.get_by_role("link", name="A model file").click()
    file = {"name": "all.json", "mimeType": "application/json", "buffer": json.dumps(EVERYTHING).encode()}
    page.get_by_label("Model file").set_input_files(file)
    press(page, "Open")
    for name in ("Channel 2", "Subsystem 2", "States"):
        press(page, name)
    expect(page.get_by_role("heading", name="State probabilities")).to_be_visible()
    press(page, "Save")
    expect(page.get_by_text("Study all is saved.")).to_be_visible()
    assert json.dumps(page.request.get(f"{page.url}export/").json()) == json.dumps(EVERYTHING)


def test_a_table_is_fitted_and_becomes_a_study(page):
    page.get_by_role("link", name="A fit").click()
    page.get_by_role("link", name="Fit lifetimes").click()
    file = {"name": "cracks.csv", "mimeType": "text/csv", "buffer": cracks_table(1).encode()}
    page.get_by_label("Or a table").set_input_files(file)
    page.get_by_label("The table's times are in").select_option("days")
    press(page, "Fit")
    expect(tile(page, "Weibull shape")).to_have_text("1.485")
    expect(tile(page, "Weibull scale (days)")).to_have_text("2,182")
    press(page, "Make a study of it")
    expect(page.get_by_label("Weibull shape")).to_have_value(re.compile(r"^1\.4847"))

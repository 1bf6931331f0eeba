"""A well with a shared solenoid, from its structure to a bypass, and the date of a SIF that ages."""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.support.browser import settle

TAGS = {"WING": "Valves", "MASTER": "Valves", "DOWNHOLE": "Valves", "SOL": "Solenoids", "SOL-A": "Solenoids"}
TAGS |= {"SOL-B": "Solenoids"}


def write_tables(folder):
    folder.mkdir()
    started = date.today() - timedelta(12 * 365)
    tables = {
        "groups": ["group,design_rate,design_interval_months", "Valves,1e-6,12", "Solenoids,6e-7,12"],
        "tags": ["tag,group,in_service", *(f"{tag},{group},{started}" for tag, group in TAGS.items())],
        "sifs": ["sif,sil", "WELL,3"],
        "tests": ["tag,date,result", *(f"{tag},{date.today() - timedelta(30)},pass" for tag in TAGS)],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return folder


def test_a_well_with_a_shared_solenoid_is_built_bypassed_and_ages(installation, visit, tmp_path):
    installation.run("import", str(write_tables(tmp_path / "tables")), "--facility", "FIELD")
    installation.add_user("responsible", "responsible", "FIELD")
    page = visit(installation.serve(), "responsible")

    page.goto("/f/FIELD/sifs/1/structure/")
    page.get_by_role("button", name="Add a subsystem").click()
    subsystems = {"valves": ["WING, SOL", "MASTER, SOL", "DOWNHOLE, pilots"], "pilots": ["SOL-A", "SOL-B"]}
    for form, (name, channels) in zip(page.locator("[data-subsystem]").all(), subsystems.items(), strict=True):
        form.get_by_label("Name", exact=True).fill(name)
        form.get_by_label("Voting").fill(f"1oo{len(channels)}")
        form.get_by_label("Beta", exact=True).fill("0.05")
        for number, members in enumerate(channels, start=1):
            form.get_by_label(f"Channel {number}", exact=True).fill(members)
    page.get_by_label("Reason for the change").fill("As built")
    page.get_by_role("button", name="Save").click()
    settle(page)
    expect(page.locator("h1")).to_contain_text("OK")
    expect(page.locator(".blocks-tag.is-shared")).to_have_count(2)
    expect(page.locator(".blocks-subsystem .blocks-subsystem")).to_contain_text("Pilots · 1oo2")

    page.goto("/f/FIELD/groups/1/edit/")
    page.get_by_text("Ageing and wear").click()
    page.get_by_label("Wear-out shape").fill("3")
    page.get_by_label("Wear-out scale").fill("35")
    page.get_by_label("Reason for the change").fill("The vendor's bulletin")
    page.get_by_role("button", name="Save").click()
    page.goto("/f/FIELD/bypasses/new/?tag=SOL")
    page.get_by_role("button", name="Save", exact=True).click()

    page.goto("/status/")
    settle(page)
    expect(page.locator("main")).to_contain_text("1 of 3 channels up in valves")
    when = page.locator("#ageing strong").inner_text()
    assert date.today() + timedelta(2 * 365) < date.fromisoformat(when) < date.today() + timedelta(15 * 365)
    page.locator("#ageing").get_by_role("link", name="WELL").click()
    settle(page)
    expect(page.locator("h1")).to_contain_text("Degraded")
    expect(page.locator(".blocks-tag.is-down")).to_have_text([re.compile(r"^\s*SOL\s")] * 2)
    expect(page.locator("#coming-years")).to_contain_text(f"it will miss its limit on {when}")

import json
from itertools import product

import pytest
from django.core.management import call_command

from sis_changes import services
from sis_changes.planning import Wishes
from sis_core.errors import Refusal
from sis_exchange.services import import_paths
from sis_reliability import exact
from sis_reliability.model import parse_model
from tests.changes.desk import ago
from tests.support import ROOT

DATA = ROOT / "tests" / "data"


def test_the_reference_facility_gets_the_plan_that_brute_force_finds(db, capfd):
    import_paths(None, "REF", [DATA / "facility"], "test")
    call_command("plan", "--facility=REF", "--as-of=2025-12-30", "--format=json")
    plan = json.loads(capfd.readouterr().out)
    groups = {
        each["group"]: each for each in json.loads((DATA / "facility-report-2025-12-30.json").read_text())["groups"]
    }
    tags = {row["group"]: row["tags_in_service"] for row in plan["groups"]}

    def pfd(months, votings):
        def subsystem(group, voting, beta):
            mode = {"rate": groups[group]["rate_70"], "revealed_by": ["proof"]}
            return {
                "voting": voting,
                "beta": beta,
                "channel": {"tests": {"proof": {"interval": 730 * months[group]}}, "modes": [mode]},
            }

        parts = [subsystem(*each) for each in zip(("PT", "LS", "ESV"), votings, (0.06, 0, 0.1), strict=True)]
        return exact.pfd_avg(parse_model({"mission_time": 730 * 72, "subsystems": parts}))

    # The tightest requirement of each of the two designs.
    # LS has too little experience to grow, and PT an unreviewed notification.
    plans = [dict(zip(("PT", "LS", "ESV"), each, strict=True)) for each in product([4, 6, 9, 12, 18, 24], repeat=3)]
    passing = [m for m in plans if pfd(m, ["1oo1"] * 3) <= 0.012 and pfd(m, ["2oo3", "1oo1", "1oo2"]) <= 0.004]
    passing = [months for months in passing if months["PT"] <= 12]
    best = min(passing, key=lambda months: sum(tags[group] / months[group] for group in months))
    assert plan["intervals"] == best | {"BDV": groups["BDV"]["recommended_months"]}
    assert plan["cost_per_year"] == pytest.approx(sum(12 * tags[name] / m for name, m in plan["intervals"].items()))
    assert (plan["optimal"], plan["infeasible_sifs"]) == (True, [])


def plan(desk, **wishes):
    return services.solve_plan(desk.facility, None, Wishes(**wishes))


def test_the_dearer_group_gets_the_room_and_the_binding_sif_is_named(desk):
    desk.change(desk.groups["ESV"], test_cost=10)
    found = plan(desk)
    assert found["intervals"] == {"ESV": 24, "PT": 12}
    assert [(row["limited_by"], row["binding_sifs"]) for row in found["groups"]] == [
        ("at most doubled", []),
        ("a SIF's requirement", ["TRIP"]),
    ]
    assert (found["cost_per_year_before"], found["cost_per_year"], found["tests_per_year"]) == (34, 19, 5.5)


def test_pins_and_ties_and_their_conflicts(desk):
    assert plan(desk, ties=[["esv", "PT"]])["intervals"] == {"ESV": 18, "PT": 18}
    assert plan(desk, pins={"ESV": 6})["intervals"] == {"ESV": 6, "PT": 24}
    for said, wishes in {
        "one interval in common": {"pins": {"ESV": 6, "PT": 9}, "ties": [["ESV", "PT"]]},
        "cannot be pinned at 36": {"pins": {"ESV": 36}},
        "no group “XV”": {"ties": [["ESV", "XV"]]},
    }.items():
        with pytest.raises(Refusal, match=said):
            plan(desk, **wishes)


def test_a_sif_that_no_plan_satisfies_is_named_with_its_cause_and_not_made_worse(desk, capfd):
    desk.change(desk.sifs["TRIP"], pfd_requirement=1e-4)
    found = plan(desk)
    assert (found["infeasible_sifs"], found["optimal"], found["intervals"]) == (["TRIP"], True, {"ESV": 12, "PT": 12})
    assert plan(desk, protect=True)["intervals"] == found["intervals"]
    call_command("plan", "--facility=PLANT")
    assert "comes from valve (1oo1, ESV)" in capfd.readouterr().out


def test_the_odd_cases_of_a_register(desk):
    desk.sif("EMPTY", 1)
    desk.group("SPARE", 1e-6, 10, tags=1)
    desk.group("GONE", 1e-6, 6, retired_on=ago(10))
    desk.tag("GONE-1", "GONE", ago(900), out_of_service=ago(10))
    desk.sif("OLD", 1, part=("1oo1", [["GONE-1", "ESV-2"]]))
    desk.change(desk.groups["PT"], pfd_budget=1e-6)
    desk.change(desk.groups["ESV"], test_cost=0)
    found = plan(desk)
    assert found["intervals"] == {"ESV": 12, "PT": 1, "SPARE": 10}
    assert (found["unevaluated_sifs"], found["infeasible_sifs"]) == (["EMPTY", "OLD"], [])
    assert len(found["warnings"]) == 3
    assert "OLD is left out. Its subsystem part votes 1oo1 but has 0 channels in service." in found["warnings"]


def test_an_empty_facility_has_an_empty_plan(facility):
    found = services.solve_plan(facility)
    assert (found["intervals"], found["cost_per_year"], found["optimal"]) == ({}, 0, True)


def test_the_stored_plan_is_the_commands_and_its_proposal_can_be_signed(desk):
    stored = services.make_plan(desk.facility)
    assert stored.result == plan(desk)
    proposal = services.submit(desk.author, desk.answer(services.propose_plan(desk.author, stored)))
    assert {each["group"]: each["months"] for each in desk.approve(proposal).content["changes"]} == stored.result[
        "intervals"
    ]

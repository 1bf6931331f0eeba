"""Small made-up plants, most with one gap or contradiction in their records that must not come out as good news."""

import json
from datetime import date

import pytest

from sis_assessment.services.assessing import outcome_of
from sis_changes import services
from sis_changes.review.dossier import checklist_of
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_exchange.services import import_paths
from sis_register.models import Group
from tests.support import DATA
from tests.support.clock import live_on
from tests.support.plant import add_user

pytestmark = pytest.mark.sweep

EXPECTED = json.loads((DATA / "plants" / "expected.json").read_text())
AS_OF = date.fromisoformat(EXPECTED["as_of"])
TOLERANCES = {"pfd_as_operated": 0.03}


def imported(name):
    import_paths(None, "PLANT", [DATA / "plants" / name])
    return Facility.objects.get()


def assert_figures(found, wanted):
    for key, value in wanted.items():
        is_figure = type(value) in (int, float)
        assert found[key] == (pytest.approx(value, rel=TOLERANCES.get(key, 0.01), abs=0) if is_figure else value), key


@pytest.mark.django_db
@pytest.mark.parametrize("name", EXPECTED["plants"])
def test_the_report_has_the_expected_figures_statuses_and_concerns(name):
    wanted = EXPECTED["plants"][name]
    report = outcome_of(imported(name), AS_OF).report()
    [group] = [each for each in report["groups"] if each["group"] == wanted["proposal"]["group"]]
    sifs = {each["sif"]: each for each in report["sifs"]}

    assert_figures(group, wanted["group"])
    for sif, figures in wanted["sifs"].items():
        assert_figures(sifs[sif], figures)
    codes = {each["code"] for each in group["concerns"]}
    assert codes >= set(wanted["concerns"])
    if name == "sound":
        assert not codes and not sifs["SIF-1"]["reasons"]


@pytest.mark.django_db
@pytest.mark.parametrize("name", EXPECTED["plants"])
def test_a_bare_note_on_each_point_gets_only_the_sound_plant_signed(monkeypatch, name):
    live_on(monkeypatch, AS_OF)
    wanted, facility = EXPECTED["plants"][name]["proposal"], imported(name)
    author, signer = (add_user(each, Role.RESPONSIBLE, facility) for each in ("author", "signer"))
    target = services.Target(Group.objects.get(name=wanted["group"]), wanted["months"])
    proposal = services.create_proposal(author, facility, [target], rationale="Fewer tests.")
    with changing(facility, author, "test") as writer:
        services.save_draft(writer, proposal, {}, {point["key"]: ("yes", "ok") for point in checklist_of(proposal)})

    def sign():
        services.approve(services.Signer(signer, "test"), services.submit(author, proposal))

    if wanted["signed"]:
        sign()
    else:
        with pytest.raises(Refusal):
            sign()
    assert proposal.signed_records.exists() == wanted["signed"]

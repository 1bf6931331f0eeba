import copy
import json
import math
import random

import pytest
from scipy.integrate import quad

from sis_reliability.model import parse_model
from sis_studies import quantities
from sis_studies.cases import numbers_in
from sis_studies.editing import Draft
from sis_studies.editing.controls import Control, Section
from sis_studies.starters import STARTERS, TEMPLATES
from tests.studies.study_models import CHANNEL, EVERYTHING, STRUCTURED, pfd, reference, valve


def controls(draft):
    return {part.id: part for part in draft.form()[0].walk() if isinstance(part, Control)}


def do(draft, *edits):
    for control, text in edits:
        options = {label: value for value, label in controls(draft)[control].options}
        assert draft.edit(control, options.get(text, text)) == ""


@pytest.mark.parametrize("model", [EVERYTHING, *(each.start().cases[-1] for each in TEMPLATES.values())])
def test_every_number_shown_reads_back_as_itself(model):
    for subsystem, channel in [(0, 0), (0, 1), (1, 0)]:
        draft = Draft.unsealed(Draft([copy.deepcopy(model)], subsystem=subsystem, channel=channel).sealed())
        shown = controls(draft)
        assert json.dumps(draft.model) == json.dumps(model)
        assert len(shown) == sum(isinstance(part, Control) for part in draft.form()[0].walk())
        for control in shown.values():
            if control.kind in ("number", "list", "select", "check"):
                control.apply(control.value)
        assert parse_model(draft.model) == parse_model(model)


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("18 months", "time", 13140),
        ("2y", "delay", 17520),
        ("2900 FIT", "rate", 2.9e-6),
        ("0.876 per year", "rate", 1e-4),
        ("7 %", "fraction", 0.07),
        (" 1E-3", "pfd", 0.001),
    ],
)
def test_units(text, kind, value):
    assert quantities.parse(text, kind) == value


@pytest.mark.parametrize("text", ["8,760", "", "nan", "1e999", "3 FIT", "1 2", "١٢"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="Expected a time"):
        quantities.parse(text, "time")


def test_errors_appear_at_their_fields():
    draft = Draft([valve()])
    do(draft, (f"{CHANNEL}.tests[0].interval", "soon"), (f"{CHANNEL}.modes[0].rate", "1,5"))
    errors = {control.label: control.error for control in controls(draft).values() if control.error}
    assert list(errors) == ["Interval", "Rate"]
    assert "no commas" in errors["Rate"]
    do(draft, (f"{CHANNEL}.tests[0].interval", "1 year"), (f"{CHANNEL}.modes[0].rate", "-1"))
    assert controls(draft)[f"{CHANNEL}.modes[0].rate"].error == "Must be at least 0, not -1."
    assert draft.form()[1] == "Subsystem 1, mode 1, rate: Must be at least 0, not -1."


def test_a_published_case_can_be_built_in_the_form():
    draft, second = Draft([valve()]), f"{CHANNEL}.modes[1]"
    do(draft, ("mission_time", "5 years"), ("subsystems[0].voting", "1oo2"), (f"{CHANNEL}.modes:add", ""))
    do(draft, (f"{CHANNEL}.tests[0].when", "At listed times"), (f"{CHANNEL}.tests[0].times", "6 mo, 30 mo; 4 y"))
    do(draft, (f"{CHANNEL}.modes[0].rate", "4e-6"), (f"{CHANNEL}.modes[0].shape", "3"))
    do(draft, (f"{CHANNEL}.modes[0].repair_time", "730"), (f"{second}.repair_time", "1 month"))
    assert pfd(draft.model) == pytest.approx(reference("Dan and Liu strategy 4, 1oo2").pfd_avg["exact"])


def test_staggering_gives_the_reference_loop():
    draft = Draft([copy.deepcopy(reference("Whole loop, yearly tests").model)], subsystem=2)
    do(draft, ("subsystems[2]:stagger", ""))
    assert pfd(draft.model) == pytest.approx(reference("Whole loop, staggered valves").pfd_avg["exact"])


def test_new_names_reach_all_that_refers_to_them():
    draft, chain = Draft([copy.deepcopy(EVERYTHING)], subsystem=1), "subsystems[1].channel"
    do(draft, (f"{chain}.tests[0].name", "stroke"), *((f"{chain}.markov.states[{n}].name", f"s{n}") for n in range(3)))
    assert pfd(draft.model) == pfd(EVERYTHING)
    assert "in use" in draft.edit(f"{chain}.markov.states[0].name", "s1")
    assert "causes the wear" in draft.edit(f"{chain}.tests[0]:remove", "")
    do(draft, (f"{chain}.markov.states[1]:remove", ""))
    assert "s1" not in json.dumps(draft.model)
    assert draft.form()[1] == ""


def test_a_number_can_follow_in_the_cases_that_share_it():
    draft = Draft([valve(1e-6), valve(1e-6, 4380), valve(2e-6)])
    do(draft, ("in_all_cases", "on"), (f"{CHANNEL}.modes[0].rate", "5e-6"))
    assert draft.cases == [valve(5e-6), valve(5e-6, 4380), valve(2e-6)]


@pytest.mark.parametrize("seed", range(5))
def test_no_sequence_of_edits_breaks_the_form(seed):
    chance = random.Random(seed)
    draft = Draft([copy.deepcopy(EVERYTHING if seed < 3 else STRUCTURED)], subsystem=seed % 2 if seed < 3 else 0)
    for _ in range(150):
        control = chance.choice(list(controls(draft).values()))
        texts = [value for value, _ in control.options] or ["", "0", "2", "0.5", "-1", "x", "1 to 2", "1e300", "on"]
        draft.edit(control.id, chance.choice(texts))
        draft = Draft.unsealed(draft.sealed())
        if not draft.form()[1]:
            assert parse_model(draft.model)


@pytest.mark.parametrize(("subsystem", "device"), [(0, 0), (0, 1), (0, 2), (1, 3), (2, 0)])
def test_every_number_of_a_structure_has_a_field_that_changes_nothing_else(subsystem, device):
    def fresh():
        return Draft([copy.deepcopy(STRUCTURED)], subsystem=subsystem, device=device)

    before = dict(numbers_in(STRUCTURED))
    fields = [each for each in controls(fresh()).values() if each.kind == "number" and each.id != "target"]
    for field in fields:
        draft = fresh()
        do(draft, (field.id, "3"))
        assert dict(numbers_in(draft.model)) == before | {field.path: 3}
    shown = f"devices.{list(STRUCTURED['devices'])[device]}." if subsystem < 2 else "subsystems[2]."
    numbers = {path for path, value in before.items() if path.startswith(shown) and isinstance(value, int | float)}
    assert numbers <= {field.path for field in fields}


def test_a_well_with_a_shared_solenoid_can_be_built_in_the_form():
    draft, well = Draft([valve(mission=175200)]), "subsystems[0]"
    do(draft, (f"{well}.voting", "1oo3"), (f"{well}:name", ""))
    for number, name in enumerate(["wing", "master", "downhole"]):
        do(draft, (f"device:{number}", ""), (f"devices[{number}].name", name))
    do(draft, ("devices[2].modes[0].rate", "4e-6"), (f"{well}.of[0]:nest", ""), (f"{well}.of[1]:nest", ""))
    do(draft, (f"{well}.of[0].of.add", "A new device"), (f"{well}.of[1].of.add", "device"))
    do(draft, ("devices[3].name", "solenoid"), ("devices[3].modes[0].rate", "600 FIT"), ("common_causes:add", ""))
    assert draft.form()[1] == "Common cause 1, devices: Tick at least two devices."
    do(draft, ("common_causes[0].devices[0]", "on"), ("common_causes[0].devices[1]", "on"))

    def down(hours):
        common, own, downhole, solenoid = (-math.expm1(-rate * hours) for rate in (1e-7, 9e-7, 4e-6, 6e-7))
        return downhole * (1 - (1 - common) * (1 - solenoid) * (1 - own**2))

    expected = quad(down, 0, 8760)[0] / 8760
    assert pfd(draft.model) == pytest.approx(expected, rel=1e-7)
    assert pfd(STARTERS["well-shared-solenoid"]().cases[0]) == pytest.approx(expected, rel=1e-7)
    assert "every voting" in draft.edit("devices[3]:remove", "")


def test_naming_devices_and_moving_beta_keep_the_figure():
    draft = Draft([valve()])
    do(draft, ("subsystems[0].voting", "2oo3"), ("subsystems[0].beta", "0.1"), ("subsystems[0]:stagger", ""))
    do(draft, ("mission_time", "20 years"), ("subsystems[0].ccf_repair", "Only the one tested"))
    do(draft, ("subsystems[0]:name", ""))
    assert "β cannot stay" in draft.edit("subsystems[0].of[0]:nest", "")
    do(draft, ("subsystems[0]:move", ""), ("subsystems[0].of[0]:nest", ""), ("devices[0].name", "A"))
    assert pfd(draft.model) == pytest.approx(4.748374476e-4, rel=1e-6)


def test_a_pds_beta_keeps_its_factor_as_a_common_cause():
    draft, voting = Draft([valve()]), "subsystems[0]"
    do(draft, (f"{voting}.voting", "2oo3"), (f"{voting}.beta", "0.1"), (f"{voting}.ccf_model", "PDS, with C(MooN)"))
    before = pfd(draft.model)
    do(draft, (f"{voting}:name", ""))
    assert "First choose" in draft.edit(f"{voting}:move", "")
    do(draft, (f"{voting}.ccf_repair", "All of them"), (f"{voting}:move", ""))
    assert pfd(draft.model) == pytest.approx(before, rel=1e-9)
    do(draft, ("common_causes[0].pds_voting", "Beta factor"))
    assert "pds_voting" not in draft.model["common_causes"][0]


def test_a_voting_takes_up_to_64_channels_from_a_short_list():
    draft = Draft([valve()])
    do(draft, ("subsystems[0].voting", "1oo2"), ("subsystems[0].channels", "on"), ("subsystems[0].count", "64"))
    do(draft, ("subsystems[0].voting", "63oo64"))
    assert len(parse_model(draft.model).subsystems[0].channels) == 64
    assert len(controls(draft)["subsystems[0].voting"].options) == 36 + 64
    assert "1 to 64" in draft.edit("subsystems[0].count", "65")


def test_a_test_keeps_its_flaws_when_its_times_are_listed():
    draft = Draft([copy.deepcopy(STRUCTURED)])
    do(draft, ("devices[0].tests[0].when", "At listed times"), ("devices[0].tests[0].when", "At an interval"))
    expected = {"interval": 8760, "duration": 2, "miss": 0.1, "leaves_failed": 0.002}
    assert draft.model["devices"]["XV-1.A [2]"]["tests"]["proof"] == expected


def test_a_number_follows_its_device_by_name_in_other_cases():
    turned = STRUCTURED | {"devices": dict(reversed(STRUCTURED["devices"].items()))}
    draft = Draft([copy.deepcopy(STRUCTURED), copy.deepcopy(turned)], in_all_cases=True)
    do(draft, ("devices[0].modes[0].rate", "5e-6"))
    assert draft.cases[0] == draft.cases[1] != STRUCTURED


def test_folds_open_only_for_what_is_in_use():
    def opened(model):
        parts = Draft([model]).form()[0].walk()
        return [part.is_open for part in parts if isinstance(part, Section) and part.look == "fold"]

    assert opened(valve()) == [False, False, False]
    assert opened(STRUCTURED)[-2:] == [True, True]

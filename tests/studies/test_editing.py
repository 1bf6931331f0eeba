import copy
import json
import random

import pytest

from sis_reliability.model import parse_model
from sis_studies import quantities
from sis_studies.editing import Draft
from sis_studies.editing.controls import Control
from sis_studies.starters import TEMPLATES
from tests.studies.study_models import CHANNEL, EVERYTHING, pfd, reference, valve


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


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_edits_breaks_the_form(seed):
    chance, draft = random.Random(seed), Draft([copy.deepcopy(EVERYTHING)], subsystem=seed % 2)
    for _ in range(150):
        control = chance.choice(list(controls(draft).values()))
        texts = [value for value, _ in control.options] or ["", "0", "2", "0.5", "-1", "x", "1 to 2", "1e300", "on"]
        draft.edit(control.id, chance.choice(texts))
        draft = Draft.unsealed(draft.sealed())
        if not draft.form()[1]:
            assert parse_model(draft.model)

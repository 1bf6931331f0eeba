"""PFD as operated, against closed forms and against the exact engine."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

from sis_assessment.as_operated import Operated
from sis_assessment.calculation import calculate, load_facts
from sis_assessment.calculation.operated import look_back_start, operated_events
from sis_events.timeline import Timeline
from sis_register.modelling import in_operation, loop_of
from tests.support.plant import Plant

DAY = date(2025, 12, 31)
FIRST = DAY - timedelta(1094)


def hidden(rate, start, stop):
    """The integral of 1 − exp(−λt) between two ages in days, in days."""
    rate *= 24
    return stop - start + (np.exp(-rate * stop) - np.exp(-rate * start)) / rate


@pytest.fixture
def valve(facility):
    plant = Plant(facility)
    plant.group("ESV", 2e-6, 12)
    plant.tag("V", "ESV", FIRST - timedelta(3650))
    plant.sif("TRIP", 2, valve=("1oo1", ["V"]))
    return plant


@pytest.fixture
def operated(report):
    def rate_and_pfd():
        found = report(str(DAY))
        return found.group("ESV")["rate"], found.sif("TRIP")["pfd_as_operated"]

    return rate_and_pfd


def test_a_tag_with_no_test_is_untested_since_it_entered_service(valve, operated):
    rate, pfd = operated()
    assert pfd == pytest.approx(hidden(rate, 3650, 4745) / 1095, rel=1e-9)


def test_before_its_first_test_it_was_tested_at_its_interval_and_a_bypass_takes_it_out(valve, operated):
    valve.test("V", FIRST + timedelta(730))
    valve.bypass("V", FIRST + timedelta(100), FIRST + timedelta(110))
    rate, pfd = operated()
    assert pfd == pytest.approx((3 * hidden(rate, 0, 365) - hidden(rate, 100, 110) + 10) / 1095, rel=1e-9)


def test_where_all_are_declared_tested_only_the_look_back_time_counts(valve, operated):
    valve.change(valve.facility, all_tags_tested=True, look_back_months=12)
    valve.bypass("V", FIRST, FIRST + timedelta(730))
    rate, pfd = operated()
    assert pfd == pytest.approx(hidden(rate, 0, 365) / 365, rel=1e-9)


def test_what_no_test_finds_grows_since_the_device_was_new(valve, operated):
    valve.change(valve.groups["ESV"], proof_test_coverage=0)
    valve.test_yearly(FIRST, DAY)
    rate, pfd = operated()
    assert pfd == pytest.approx(hidden(rate, 3650, 4745) / 1095, rel=1e-9)


def test_a_new_tag_in_a_sif_does_not_wipe_out_its_past(valve, report):
    valve.test_yearly(FIRST, DAY)
    valve.bypass("V", FIRST, FIRST + timedelta(100))
    valve.tag("NEW", "ESV", DAY - timedelta(10))
    valve.sif("REBUILT", 2, valve=("1oo1", [["V", "NEW"]]))
    assert 0.09 < report(str(DAY)).sif("REBUILT")["pfd_as_operated"] < 0.12


def random_plant(facility, chance):
    plant = Plant(facility)
    for name in "ABC":
        partial = chance.choice([{}, {"partial_interval_months": 3, "partial_coverage": 0.5}])
        values = {"proof_test_coverage": chance.choice([1, 0.9]), "dd_rate": chance.choice([0, 3e-6]), **partial}
        plant.group(name, 10 ** chance.uniform(-7, -3.5), chance.choice([6, 12, 24]), repair_hours=48, **values)
        for number in range(5):
            start = DAY - timedelta(chance.choice([4000, 4000, 700]))
            out = chance.choice([None] * 9 + [DAY - timedelta(50)])
            tag = plant.tag(f"{name}{number}", name, start, out_of_service=out).name
            for days in chance.sample(range(2000), 6):
                result = chance.choice(["pass"] * 9 + ["fail"])
                plant.test(tag, DAY - timedelta(days), result, chance.choice(["proof", "partial"]))
            if chance.random() < 0.3:
                plant.bypass(tag, start := DAY - timedelta(chance.randrange(1200)), start + timedelta(30))
    for number in range(4):
        free, subsystems = chance.sample(sorted(plant.tags), 15), {}
        for name in ("first", "second"):
            voting = chance.choice(["1oo1", "1oo2", "2oo2", "2oo3", "1oo3"])
            lengths = [chance.choice([1, 2]) for _ in range(int(voting[-1]))]
            # The two routes differ by design in what only some channels hold, and in DD failures of tags in series.
            lengths = [2, 2, 2] if sorted(lengths) == [1, 2, 2] else lengths
            channels = [[free.pop() for _ in range(length)] for length in lengths]
            common = {
                "beta": 0.1,
                "beta_detected": 0.05 if max(lengths) == 1 else 0,
                "ccf_repair": chance.choice(["each", "each", "all"]),
                "ccf_model": chance.choice(["beta", "pds"]),
            }
            subsystems[name] = voting, channels, common
        plant.sif(f"SIF-{number}", 1, **subsystems)
    return plant


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_engine_gives_the_same_for_the_same_history(facility, seed):
    random_plant(facility, random.Random(seed))
    facts = load_facts(facility, DAY)
    outcome = calculate(facts, DAY)
    timeline = Timeline({pk: operated_events(facts, tag) for pk, tag in facts.register.tags.items()}, {})
    for pk, figures in outcome.sifs.items():
        stages = facts.register.stages[pk]
        in_service = {tag_id: facts.register.tags[tag_id].in_service for tag_id in facts.tags_by_sif[pk]}
        engine = Operated(stages, loop_of(stages, in_operation(outcome.rates), None), timeline, in_service)
        course = engine.course(DAY, max(engine.origin, look_back_start(facts)))
        assert figures["pfd_as_operated"] == pytest.approx(course.average, rel=1e-6)

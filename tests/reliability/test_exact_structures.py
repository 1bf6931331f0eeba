"""Nested votings, shared devices, common causes, imperfect tests, ages and renewals in the exact engine."""

import copy
import json
import math
import random
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from sis_reliability import exact
from sis_reliability.calc import calculate
from sis_reliability.exact.families import family_means
from sis_reliability.exact.folding import fold_of
from sis_reliability.model import ModelError, parse_model
from sis_reliability.validation.cases import reference_cases
from tests.reliability import structure_oracle
from tests.reliability.engine_builders import YEAR, chain, channel, mode, model, model_file
from tests.reliability.random_structures import MISSION, random_structure

REFERENCE = [case for case in reference_cases() if case.name.startswith("Structure: ")]


def named(devices, *votings, mission=YEAR, causes=()):
    subsystems = [{"voting": voting, "of": list(members)} for voting, members in votings]
    return {"mission_time": mission, "devices": devices, "common_causes": list(causes), "subsystems": subsystems}


def with_tests(device, **keys):
    return device | {"tests": {name: schedule | keys for name, schedule in device["tests"].items()}}


def staggered(count, *modes, **keys):
    return [with_tests(channel(*modes, first=YEAR * (index + 1) / count), **keys) for index in range(count)]


def pfd(data):
    return exact.pfd_avg(parse_model(data))


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case.name)
def test_reference_structures(case):
    assert calculate(case.model)["pfd_avg"] == pytest.approx(case.pfd_avg["exact"], rel=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_random_structures_agree_with_enumeration(seed):
    data = random_structure(seed)
    times = [random.Random(seed).uniform(0, MISSION), 3000, 3777.7]
    expected = [structure_oracle.unavailability(data, t) for t in times]
    assert exact.unavailability(parse_model(data), times) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(100, 112))
def test_pfh_of_random_structures_agrees_with_enumeration(seed):
    data = random_structure(seed, most_devices=4) | {"mission_time": 500}
    for device in data["devices"].values():
        for name in device["tests"]:
            device["tests"][name] = {"times": [random.Random(f"{seed}{device}").choice([100, 200, 300])], "miss": 0.3}
        for each in device["modes"]:
            each |= {"shape": math.ceil(each.get("shape", 1)), "repair_time": min(each.get("repair_time", 0), 100)}
            each["repair_time"] = 100 if each["repair_time"] else 0
        device["age"] = 2000
    nodes, weights = np.polynomial.legendre.leggauss(4)
    times = [start + 50 * (node + 1) for start in range(0, 500, 100) for node in nodes]
    failures = np.tile(weights, 5) @ [structure_oracle.failure_frequency(data, t) for t in times]
    working = np.tile(weights, 5) @ [1 - structure_oracle.unavailability(data, t) for t in times]
    assert exact.pfh(parse_model(data)) == pytest.approx(failures / working, rel=1e-7)


@pytest.mark.parametrize("seed", range(200, 215))
def test_a_batch_gives_what_its_models_give_alone(seed):
    variants = [random_structure(seed) for _ in range(3)]
    for factor, data in zip((1, 1.3, 0.5), variants, strict=True):
        for device in data["devices"].values():
            for part in (device, *device["modes"], *device["tests"].values(), device.get("renewals", {})):
                for key in ("rate", "miss", "age", "leaves_failed") + ("interval", "repair_time") * (seed % 2):
                    if key in part:
                        part[key] *= factor
    models = [parse_model(data) for data in variants]
    assert exact.pfd_avg_many(models) == pytest.approx([exact.pfd_avg(each) for each in models], rel=1e-8)


def test_draws_of_a_staggered_common_cause_are_models_with_those_rates():
    def valves(scale):
        channels = staggered(3, mode(2e-6 * scale, repair_time=100, group="ESV"), miss=0.1)
        return model(channels, "2oo3", 5 * YEAR, beta=0.1, ccf_repair="each")

    expected = [exact.pfd_avg(valves(scale)) for scale in (0, 0.5, 40)]
    assert exact.pfd_avg_scaled(valves(1), {"ESV": [0, 0.5, 40]}) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("repair", ["each", "all"])
@pytest.mark.parametrize("miss", [0, 0.2])
@pytest.mark.parametrize("is_staggered", [False, True])
def test_a_flat_subsystem_is_its_channels_as_named_devices(repair, miss, is_staggered):
    channels = staggered(3, mode(2e-5, repair_time=300), mode(1e-5, revealed_by=(), shape=2), miss=miss)
    flat = model_file(channels if is_staggered else channels[0], "2oo3", 4 * YEAR, beta=0.2, ccf_repair=repair)
    devices = {name: channels[index if is_staggered else 0] for index, name in enumerate("ABC")}
    cause = {"devices": list("ABC"), "beta": 0.2, "repair": repair}
    as_cause = named(devices, ("2oo3", "ABC"), mission=4 * YEAR, causes=[cause])
    as_voting = named(devices, ("2oo3", "ABC"), mission=4 * YEAR)
    as_voting["subsystems"][0] |= {"beta": 0.2, "ccf_repair": repair}
    expected = calculate(flat)
    for data in (as_cause, as_voting):
        found = calculate(data)
        assert (found["pfd_avg"], found["pfh"]) == pytest.approx((expected["pfd_avg"], expected["pfh"]), rel=1e-9)


def test_many_devices_with_overlooking_tests_agree_with_enumeration():
    devices = {f"D{n}": each for n, each in enumerate(staggered(6, mode(2e-5, name="a", repair_time=200), miss=0.15))}
    cause = {"devices": list(devices), "beta": 0.5, "repair": "each"}
    data = named(devices, ("4oo6", devices), mission=3 * YEAR, causes=[cause])
    assert exact.unavailability(parse_model(data), [25_000]) == pytest.approx(
        [structure_oracle.unavailability(data, 25_000)], rel=1e-9
    )


def test_sixty_four_staggered_channels_with_one_spare_agree_with_a_closed_form():
    # With beta 1, two channels are down if a strike has come since the second oldest of their last tests.
    rate = 1e-5
    found = exact.unavailability(
        model(staggered(64, mode(rate)), "63oo64", 3 * YEAR, beta=1, ccf_repair="each"), 2 * YEAR
    )
    assert found == pytest.approx(-math.expm1(-rate * YEAR * 62 / 64), rel=1e-10)


def test_a_device_in_two_subsystems_counts_once_in_the_whole_and_in_each_part():
    result = calculate(named({"A": channel(mode())}, ("1oo1", "A"), ("1oo1", "A")))
    alone = exact.pfd_avg(model(channel(mode())))
    assert [result["pfd_avg"], *(part["pfd_avg"] for part in result["subsystems"])] == pytest.approx([alone] * 3)
    assert result["pfh"] == pytest.approx(1e-6)


def test_forty_devices_shared_by_two_votings_are_the_stricter_voting():
    devices = {f"D{number}": channel(mode(1e-5)) for number in range(40)}
    both = named(devices, ("37oo40", devices), ("20oo40", reversed(devices)))
    assert pfd(both) == pytest.approx(exact.pfd_avg(model(channel(mode(1e-5)), "37oo40")), rel=1e-10)


def test_an_age_leaves_a_constant_rate_and_its_common_cause_alone():
    young = channel(mode())
    aged = model_file([young, young | {"age": 20 * YEAR}], "1oo2", 5 * YEAR, beta=0.1)
    assert pfd(aged) == pytest.approx(pfd(model_file(young, "1oo2", 5 * YEAR, beta=0.1)), rel=1e-12)


def test_a_renewal_after_certain_failure_starts_the_first_life_again():
    device = channel(mode(1e-4, revealed_by=(), shape=30), renewals={"times": [YEAR]})
    old, new = (model(device | {"age": age}, mission=2 * YEAR) for age in (50 * YEAR, 0))
    found = [each.pfd_avg for each in exact.averages_between(old, [0, YEAR, 2 * YEAR])]
    assert found == pytest.approx([1, exact.pfd_avg(new)], rel=1e-7)


def test_a_chain_is_overlooked_worn_and_renewed_as_a_mode_is():
    common = {"renewals": {"interval": 2.5 * YEAR}, "wear": {"model": "additive", "factor": 0.5, "test": "proof"}}
    common["wear"]["prior_tests"] = 2
    markov = chain(("up", "failed", 1e-5, True), repairs={"proof": {"failed": "up"}})
    as_chain, as_mode = channel(markov=markov, **common), channel(mode(1e-5), **common)
    found, expected = (pfd(model_file(with_tests(each, miss=0.3), mission=7 * YEAR)) for each in (as_chain, as_mode))
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("action", "pfh", "counts_in_pfd"), [("alarm", 2.27e-7, True), ("trip", 2.03e-8, False)])
def test_a_detected_failure_alarms_or_trips_alike_in_pfd_and_pfh(action, pfh, counts_in_pfd):
    def result(**more):
        return calculate(model_file(channel(mode(2e-7, repair_time=24), **more), "1oo2", beta=0.1, beta_detected=0.05))

    found = result(detected={"rate": 4e-6, "restore_time": 24, "action": action})
    released = result(detected={"rate": 4e-6, "restore_time": 24})
    assert found["pfh"] == pytest.approx(pfh, rel=5e-3)
    assert found["pfd_avg"] == (released if counts_in_pfd else result())["pfd_avg"]
    assert (found["warnings"], len(released["warnings"])) == ([], 1)
    assert ("spurious_trip_rate" in found) is not counts_in_pfd


def test_a_test_that_leaves_the_function_failed_counts_in_the_pfh_though_it_takes_time():
    device = with_tests(channel(mode(1e-12), interval=1000), leaves_failed=0.01, duration=1e-3)
    # Nine tests in 10,000 hours, and a hundredth of the 9,000 hours after the first is spent down.
    assert exact.pfh(model(device, mission=10_000)) == pytest.approx(9 * 0.01 / (10_000 - 90), rel=1e-5)


def test_a_fixed_pfd_is_constant_shares_a_common_cause_and_warns_about_the_pfh():
    result = calculate(model_file({"fixed_pfd": 1e-3}, "1oo2", beta=0.1))
    assert result["pfd_avg"] == result["peak"] == pytest.approx(1e-4 + (1 - 1e-4) * 9e-4**2)
    assert "fixed_pfd" in result["warnings"][0]


def test_spurious_trips_agree_with_closed_forms():
    safe = channel(mode(), spurious={"rate": 1e-5, "restore_time": 8})

    def rate(voting, **more):
        return calculate([model_file(safe, voting, **more)])[0]["spurious_trip_rate"]

    ratio = 8e-5
    assert rate("1oo1") == pytest.approx(1e-5)
    assert rate("1oo2", beta_spurious=0.1) == pytest.approx(1.9e-5)
    assert rate("2oo2") == pytest.approx(2e-5 * ratio / (1 + 2 * ratio))
    assert rate("2oo2", trip_votes=1) == pytest.approx(2e-5)
    assert rate("2oo3") == pytest.approx(6e-5 * ratio / (1 + 3 * ratio))
    assert rate("2oo3", beta_spurious=1) == pytest.approx(1e-5)


def test_a_shared_solenoid_trips_two_valves_that_must_both_close():
    safe = {"spurious": {"rate": 1e-5, "restore_time": 0}}
    valves = [{"voting": "2oo2", "trip_votes": 1, "of": [name, "solenoid"]} for name in "AB"]
    data = named({"A": safe, "B": safe, "solenoid": safe}, ("2oo2", valves))
    assert exact.spurious_trip_rate(parse_model(data)) == pytest.approx(1e-5)


def test_the_default_repair_warns_only_where_each_would_differ():
    def warnings(channels, **more):
        return calculate([model_file(channels, "2oo3", beta=0.1, **more)])[0]["warnings"]

    assert "ccf_repair" in warnings(staggered(3, mode()))[0]
    assert "ccf_repair" in warnings(with_tests(channel(mode()), miss=0.1))[0]
    assert warnings(staggered(3, mode()), ccf_repair="all") == []
    assert warnings([channel(mode(rate)) for rate in (1e-6, 2e-6, 3e-6)]) == []


@pytest.mark.parametrize("seed", range(12))
def test_a_folded_mission_gives_what_the_whole_one_does(seed):
    draw = random.Random(seed)
    modes = [mode(draw.uniform(1e-6, 3e-5), tests, repair_time=draw.choice([0, 8, 900])) for tests in (["a"], "ab")]
    extras = draw.choice([{}, {"duration": 5}, {"miss": 0.05}])
    channels = [
        {"tests": {"a": {"interval": 2190, "first": first} | extras, "b": {"interval": 730}}, "modes": modes}
        for first in draw.sample([0, 500, 2190, 9000], 2)
    ]
    data = model_file(channels, "1oo2", draw.uniform(15, 20) * YEAR, beta=0.1, ccf_repair=draw.choice(["each", "all"]))
    unfolded = copy.deepcopy(data)
    unfolded["subsystems"][0]["channels"][0]["outages"] = [[1, 1]]
    assert fold_of(parse_model(data)) and not fold_of(parse_model(unfolded))
    for method in (exact.pfd_avg, exact.pfh):
        assert method(parse_model(data)) == pytest.approx(method(parse_model(unfolded)), rel=1e-10)


def overlapping_causes():
    devices = {f"D{number}": each for number, each in enumerate(staggered(24, mode()))}
    causes = [{"devices": list(devices)[first : first + 4], "beta": 0.1, "repair": "each"} for first in range(20)]
    return named(devices, ("20oo24", devices), mission=3 * YEAR, causes=causes)


def tangled_votings():
    devices = {f"D{number}": channel(mode()) for number in range(60)}
    return named(devices, *(("10oo20", random.Random(seed).sample(list(devices), 20)) for seed in range(12)))


@pytest.mark.parametrize("build", [overlapping_causes, tangled_votings])
def test_a_structure_past_the_limits_is_refused_with_an_offer_of_the_simulation(build):
    with pytest.raises(ModelError, match="monte-carlo"):
        pfd(build())


def test_a_list_of_heavy_models_is_refused_before_any_is_evaluated(monkeypatch):
    modes = [mode(shape=1 + number / 64, repair_time=number / 10) for number in range(64)]
    heavy = model_file(channel(*modes, interval=10), "2oo8", 40_000)
    monkeypatch.setattr("sis_reliability.exact.means.System", None)
    for details in (False, True):
        with pytest.raises(ModelError, match=r"^\[18\]\.subsystems: .* split the list"):
            calculate([heavy] * 100, details=details)


@pytest.mark.parametrize("method", ["simplified", "pds", "iec61508", "dan-liu-2024", "wu-2019", "vale-2018"])
@pytest.mark.parametrize(
    "data",
    [
        named({"A": channel(mode())}, ("1oo1", "A")),
        *(model_file(with_tests(channel(mode()), **{key: 0.1})) for key in ("duration", "miss", "leaves_failed")),
        *(model_file(channel(mode(), **keys)) for keys in ({"fixed_pfd": 0.1}, {"renewals": {"interval": 100}})),
    ],
)
def test_published_methods_refuse_what_they_would_leave_out(method, data):
    with pytest.raises(ModelError, match="does not cover"):
        calculate(data, method)


def nested(depth):
    member = "A"
    for _ in range(depth):
        member = {"voting": "1oo1", "of": [member]}
    return member


PAIR = {"A": channel(mode()), "B": channel(mode())}
CAUSE = {"devices": ["A", "B"], "beta": 0.6, "repair": "each"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (named(PAIR, ("1oo2", "AC")), "subsystems[0].of[1]: unknown device 'C'"),
        (named(PAIR, ("1oo2", "A")), "subsystems[0].of: voting 1oo2 needs 2"),
        (named(PAIR, ("1oo2", ["A", 7])), "subsystems[0].of[1]: must be a device's name or a nested voting"),
        (named(PAIR, ("1oo1", [{"voting": "3oo2", "of": ["A", "B"]}])), "subsystems[0].of[0].voting: must be MooN"),
        (named(PAIR, ("1oo1", [{"voting": "1oo1"}])), "subsystems[0].of[0].of: is required"),
        (named(PAIR, ("1oo1", [nested(1) | {"beta": 2}])), "subsystems[0].of[0].beta: must be at most 1"),
        (named(PAIR, ("1oo1", [nested(2) | {"beta": 0.1}])), "subsystems[0].of[0].beta: cannot say which devices"),
        (named(PAIR, ("1oo1", [nested(16)])), "subsystems[0].of: is nested past the limit"),
        (named(PAIR, ("1oo1", [nested(400)])), "subsystems[0].of: is nested past the limit"),
        (named({"A": channel(mode(revealed_by="x"))}, ("1oo1", "A")), "devices.A.modes[0].revealed_by: unknown test"),
        (named(PAIR, ("1oo2", "AB"), causes=[{"devices": ["A", "B"]}]), "common_causes[0].repair: is required"),
        (named(PAIR, ("1oo2", "AB"), causes=[CAUSE | {"devices": ["A", "A"]}]), "common_causes[0].devices: 'A' is"),
        (named(PAIR, ("1oo2", "AB"), causes=[CAUSE, CAUSE]), "common_causes[1].beta: brings the common share"),
        (model_file(channel(mode()), of=["A"]), "subsystems[0].of: stands in place"),
        (model_file(channel(mode()), trip_votes=2), "subsystems[0].trip_votes: must be at most"),
        (model_file(channel(mode(), renewals={"interval": 9, "miss": 0.1})), "subsystems[0].channel.renewals.miss"),
    ],
)
def test_refusals_name_the_place(data, message):
    with pytest.raises(ModelError) as refusal:
        parse_model(data)
    assert str(refusal.value).startswith(message)


def test_a_device_in_no_voting_gets_a_warning():
    assert calculate(named(PAIR, ("1oo1", "A")))["warnings"][0].startswith("devices.B: it is in no voting")


@pytest.mark.parametrize("seed", range(3))
def test_a_structure_is_written_back_whole(seed):
    parsed = parse_model(random_structure(seed))
    assert parse_model(json.loads(json.dumps(parsed.as_dict()))) == parsed


def family(count=60):
    draw = random.Random(1)

    def valves():
        modes = [mode(draw.uniform(1e-7, 1e-5), share=draw.random(), repair_time=draw.choice([8, 900]))]
        detected = {"rate": draw.uniform(1e-7, 1e-5), "restore_time": draw.randint(1, 99)}
        tested = {"interval": draw.uniform(4000, 20_000), "first": draw.uniform(1, 9000)}
        return channel(*modes, mode(1e-5, (), shape=2), detected=detected, age=900, **tested)

    def betas():
        return {"beta": draw.choice([0, 0.05, 0.1, 1e-7]), "beta_detected": draw.random()}

    return [
        model_file(valves(), "2oo3", draw.uniform(1, 9) * YEAR, **betas()) | {"name": f"N{n}"} for n in range(count)
    ]


def test_a_family_of_models_gives_what_each_gives_alone():
    data = family()
    assert 30 < sum(len(indices) for _, indices, _ in family_means(data)) < len(data)
    for found, each in zip(calculate(data), data, strict=True):
        alone = calculate(each, details=False)
        assert list(found) == list(alone) and (found["name"], found["sil"]) == (alone["name"], alone["sil"])
        assert [found["pfd_avg"], found["subsystems"][0]["pfd_avg"]] == pytest.approx([alone["pfd_avg"]] * 2, rel=1e-9)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("beta_detected",), 1.5),
        (("beta_detected",), True),
        (("channel", "detected", "rate"), -1e-6),
        (("channel", "detected", "rate"), math.inf),
        (("channel", "detected", "rate"), 10**400),
        (("channel", "tests", "proof", "interval"), 0.01),
    ],
)
def test_a_fault_in_one_model_of_a_family_is_named(path, value):
    data = [each for each in family() if each["subsystems"][0]["beta"]]
    reduce(getitem, path[:-1], data[17]["subsystems"][0])[path[-1]] = value
    with pytest.raises(ModelError) as refusal:
        calculate(data)
    assert refusal.value.field == f"[17].subsystems[0].{'.'.join(path)}"

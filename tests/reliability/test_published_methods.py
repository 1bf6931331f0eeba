"""The published formulas, and what each refuses."""

import pytest

from sis_reliability import published
from sis_reliability.calc import calculate
from sis_reliability.model import ModelError
from tests.reliability.engine_builders import YEAR, chain, channel, mode, model, model_file

X = 1e-6 * YEAR
WEAR = {"model": "additive", "factor": 0.1, "test": "proof"}
TWO_TESTS = {"proof": {"interval": 2 * YEAR}, "partial": {"interval": 2920}}


@pytest.mark.parametrize(
    ("voting", "independent", "factor"),
    [("1oo1", X / 2, 0), ("2oo2", X, 0), ("1oo2", X**2 / 3, 1), ("2oo3", X**2, 2), ("2oo4", X**3, 1.1)],
)
def test_textbook_terms(voting, independent, factor):
    voted = model(channel(mode()), voting, beta=0.1)
    assert published.simplified(voted).pfd_avg == pytest.approx(independent + bool(factor) * 0.05 * X, rel=1e-12)
    assert published.pds(voted).pfd_avg == pytest.approx(independent + factor * 0.05 * X, rel=1e-12)


def test_the_guidelines_partial_stroke_example():
    valve = {"tests": TWO_TESTS, "modes": [mode(share=0.6, revealed_by=["partial", "proof"]), mode(share=0.4)]}
    assert published.simplified(model(valve, mission=2 * YEAR)).pfd_avg == pytest.approx(4.38e-3, rel=1e-12)


def test_simplified_with_different_channels():
    found = published.simplified(model([channel(mode(1e-6)), channel(mode(4e-6))], "1oo2", beta=0.1))
    assert found.pfd_avg == pytest.approx(4 * X**2 / 3 + 0.1 * 2 * X / 2, rel=1e-12)


def test_iec_takes_identical_channels_that_are_listed():
    listed = model([channel(mode(group="a")), channel(mode(group="b"))], "1oo2", 3 * YEAR, beta=0.1)
    found = published.iec61508(listed)
    assert found.pfd_avg == pytest.approx((0.9 * X) ** 2 / 3 + 0.05 * X, rel=1e-12)
    assert found.pfh == pytest.approx(0.9e-6**2 * YEAR + 1e-7, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("method", "data", "field"),
    [
        ("simplified", model_file(channel(mode(shape=2))), "channel.modes[0].shape"),
        ("simplified", model_file(channel(mode(repair_time=8))), "channel.modes[0].repair_time"),
        ("simplified", model_file(channel(mode(), detected={"rate": 1e-6, "restore_time": 8})), "channel.detected"),
        (
            "simplified",
            model_file([channel(mode()), channel(mode(), first=9)], "1oo2"),
            "channels[1].tests.proof.first",
        ),
        ("pds", model_file(channel(mode(), wear=WEAR)), "channel.wear"),
        ("pds", model_file(channel(mode()), "1oo7", beta=0.1), "voting"),
        ("pds", model_file({"tests": {"proof": {"times": [5]}}, "modes": [mode()]}), "channel.tests.proof.times"),
        ("iec61508", model_file(channel(mode()), "2oo4"), "voting"),
        ("iec61508", model_file(channel(mode()), "2oo3", beta=0.1, ccf_model="pds"), "ccf_model"),
        ("iec61508", model_file([channel(mode()), channel(mode(2e-6))], "1oo2"), "channels"),
        ("iec61508", model_file([channel(mode()), channel(mode(), interval=2 * YEAR)], "1oo2"), "channels"),
        ("iec61508", model_file([channel(mode(name="a")), channel(mode(name="b"))], "1oo2", beta=0.1), "channels"),
        ("iec61508", model_file({"markov": chain(("up", "failed", 1e-6))}), "channel.markov"),
        ("dan-liu-2024", model_file(channel(mode()), "1oo2", beta=0.1), "beta"),
        ("dan-liu-2024", model_file(channel(mode(), mode(1e-6, []), interval=730)), "channel.modes[1].revealed_by"),
        ("dan-liu-2024", model_file(channel(mode(), mode(repair_time=8))), "channel.modes[1].repair_time"),
        ("dan-liu-2024", model_file(channel(mode(repair_time=800), interval=730)), "channel.modes[0].repair_time"),
        ("dan-liu-2024", model_file(channel(mode(1e-3)), "1oo2"), "channel.modes"),
        ("wu-2019", model_file(channel(mode(), outages=[[1, 2]])), "channel.outages"),
        ("wu-2019", model_file(channel(mode(1), interval=730)), "channel.modes[0].rate"),
        ("vale-2018", model_file(channel(mode(repair_time=8), wear=WEAR)), "channel.modes[0].repair_time"),
    ],
)
def test_a_method_names_the_part_that_it_does_not_cover(method, data, field):
    with pytest.raises(ModelError, match=method) as refusal:
        calculate(data, method)
    assert refusal.value.field == f"subsystems[0].{field}"


def test_a_formula_that_gives_no_probability_is_refused():
    with pytest.raises(ModelError, match=r"gives 4\.38"):
        published.simplified(model(channel(mode(1e-3))))


def test_an_optimistic_formula_warns_and_says_when_the_sil_differs():
    # Each mode alone gives (λτ)² / 3; the cross terms that Wu et al. drop are as much again.
    result = calculate(model_file(channel(mode(4e-6), mode(4e-6)), "1oo2"), "wu-2019")
    assert result["optimistic"]
    assert result["deviation"] == pytest.approx(-0.5, abs=0.02)
    assert "reaches SIL 2 and not SIL 3" in result["warnings"][0]


def test_a_conservative_formula_does_not_warn():
    result = calculate(model_file(channel(mode())), "simplified")
    assert (result["optimistic"], result["warnings"]) == (False, [])
    assert result["deviation"] == pytest.approx(X / 3, rel=0.01)

"""Impossible models are refused, naming the field."""

import math

import pytest

from sis_reliability.model import ModelError, caveats, parse_model
from sis_reliability.sil import pfd_limit, pfh_limit, sil_of_pfd, sil_of_pfh
from tests.reliability.engine_builders import chain, channel, mode, model, model_file
from tests.reliability.simulation_models import random_model

UP = ("up", "failed", 1e-6)


def with_chain(**more):
    return model_file(channel(markov=chain(UP) | more))


@pytest.mark.parametrize(
    ("data", "field", "reason"),
    [
        (model_file(channel(mode(-1e-6))), "channel.modes[0].rate", "at least 0"),
        (model_file(channel(mode(math.nan))), "channel.modes[0].rate", "finite"),
        (model_file(channel(mode("1e-6"))), "channel.modes[0].rate", "must be a number"),
        (model_file(channel(mode(True))), "channel.modes[0].rate", "not true"),
        (model_file(channel(mode(10**400))), "channel.modes[0].rate", "this large"),
        (model_file(channel(mode(1e6, shape=50))), "channel.modes[0].rate", "past the limit"),
        (model_file(channel(mode(share=1.5))), "channel.modes[0].share", "at most 1"),
        (model_file(channel(mode(shape=0))), "channel.modes[0].shape", "at least"),
        (model_file(channel({"rat": 1e-6, "revealed_by": []})), "channel.modes[0].rat", "unknown key"),
        (model_file(channel({"rate": 1e-6})), "channel.modes[0].revealed_by", "required"),
        (model_file(channel(mode(revealed_by=["prof"]))), "channel.modes[0].revealed_by", "'prof'; there are: proof"),
        (model_file(channel(mode(name="a"), mode(name="a"))), "channel.modes[1].name", "twice"),
        (model_file(channel()), "channel.modes", "needs"),
        (model_file(channel(mode()), "3oo2"), "voting", "3oo2"),
        (model_file(channel(mode()), "1oo65"), "voting", "<= 64"),
        (model_file([channel(mode())], "1oo2"), "channels", "needs 2, not 1"),
        (model_file([channel(mode())], channel=channel(mode())), "channels", "not both"),
        (model_file(channel(mode()), "1oo8", beta=0.1, ccf_model="pds"), "ccf_model", "6 channels"),
        (model_file(channel(mode(), interval=0)), "channel.tests.proof.interval", "at least 0.001"),
        (model_file(channel(mode(), interval=0.01)), "channel.tests.proof.interval", "limit"),
        (model_file({"tests": {"proof": {}}, "modes": [mode()]}), "channel.tests.proof", "exactly one"),
        (model_file(channel(mode(), outages=[[5, 4]])), "channel.outages[0]", "before its start"),
        (
            model_file(channel(mode(), interval=1, wear={"model": "multiplicative", "factor": 1, "test": "proof"})),
            "channel.wear.factor",
            "limit",
        ),
        (model_file({"markov": chain(UP)}, "1oo2", beta=0.1), "beta", "markov"),
        (with_chain(failed=["broken"]), "channel.markov.failed", "unknown state"),
        (with_chain(states=["up", "failed", "up"]), "channel.markov.states", "twice"),
        (with_chain(repairs={"yearly": {}}), "channel.markov.repairs", "unknown test"),
        (with_chain(demands={"count": 2, "times": []}), "channel.markov.demands", "exactly one"),
        (with_chain(demands={"count": 10**6}), "channel.markov.demands.count", "at most"),
        (with_chain(demands={"rate": 1}), "channel.markov.demands.rate", "limit"),
        (
            with_chain(demands={"count": 1, "jumps": {"up": {"up": 0.6, "failed": 0.5}}}),
            "channel.markov.demands.jumps.up",
            "more than 1",
        ),
    ],
)
def test_refusal(data, field, reason):
    with pytest.raises(ModelError) as refusal:
        parse_model(data)
    assert refusal.value.field == f"subsystems[0].{field}"
    assert reason in refusal.value.reason


@pytest.mark.parametrize("seed", range(10))
def test_a_model_writes_the_file_that_it_came_from(seed):
    parsed = parse_model(random_model(seed))
    assert parse_model(parsed.as_dict()) == parsed


def test_caveats_say_where_beta_does_not_reach():
    assert caveats(model(channel(mode()), "1oo2", beta=0.1)) == []
    assert "no effect on 2oo2" in caveats(model(channel(mode()), "2oo2", beta=0.1))[0]
    assert "modes only" in caveats(model(channel(mode(), markov=chain(UP)), "1oo2", beta=0.1))[0]
    assert "1 mode(s)" in caveats(model([channel(mode()), channel(mode(), mode())], "1oo2", beta=0.1))[0]


@pytest.mark.parametrize("sil", [1, 2, 3, 4])
def test_a_limit_belongs_to_the_band_below(sil):
    assert (pfd_limit(sil), pfh_limit(sil)) == (float(f"1e-{sil}"), float(f"1e-{sil + 4}"))
    for level, limit in ((sil_of_pfd, pfd_limit(sil)), (sil_of_pfh, pfh_limit(sil))):
        assert (level(limit), level(math.nextafter(limit, 0))) == (sil - 1, sil)


def test_nan_has_no_sil():
    with pytest.raises(ValueError, match="nan"):
        sil_of_pfd(math.nan)

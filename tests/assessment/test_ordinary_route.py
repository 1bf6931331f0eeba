"""The quick route for ordinary SIFs, against the general engine."""

import random

import pytest

from sis_assessment.calculation.ordinary import ordinary_vote
from sis_register.modelling import Block, Loop, Part, model_file
from sis_register.stages import Traits
from sis_reliability import exact
from sis_reliability.exact.periodic import Function, periodic_averages
from sis_reliability.model import parse_model


def random_part(draw):
    def block():
        partial = draw.choice([(None, 0.0), (None, 0.0), (draw.choice([2, 3, 5]), 0.6)])
        tested = draw.choice([3, 6, 9, 12, 12, 24]), draw.choice([1, 1, 1, 0.9]), *partial
        detected = draw.choice([0, 4e-6]), draw.choice([0, 8, 72, 300])
        return Block("G", 10 ** draw.uniform(-7, -5.3), *tested, *detected, traits=Traits(draw.choice(["", "trip"])))

    voting = draw.choice(["1oo1", "2oo2", "1oo2", "1oo2", "2oo3", "1oo3", "2oo4"])
    usual, odd = (tuple(block() for _ in range(draw.choice([1, 1, 2]))) for _ in range(2))
    if draw.random() < 0.3:
        odd = tuple(each._replace(repair_hours=150) for each in usual)
    channels = tuple(odd if draw.random() < 0.4 else usual for _ in range(int(voting[-1])))
    common = draw.choice([0, 0.1, 0.9]), draw.choice([0, 0.05]), draw.choice(["beta", "beta", "pds"])
    return Part("part", voting, *common, False, channels, draw.choice(["each", "each", "each", "all"]))


def test_it_gives_what_the_general_engine_does():
    draw = random.Random(1)
    parts = [part for part in (random_part(draw) for _ in range(300)) if ordinary_vote(part)]
    assert len(parts) > 200 and sum(bool(ordinary_vote(part).voting.strikes) for part in parts) > 30
    loops = [
        Loop(tuple(parts[first : first + draw.choice([2, 3])]), 730 * draw.choice([7, 27.6, 240, 252]))
        for first in range(0, len(parts), 2)
    ]
    found = periodic_averages([Function(list(map(ordinary_vote, loop.parts)), loop.mission_hours) for loop in loops])
    for loop, (pfd, subsystems) in zip(loops, found, strict=True):
        expected = exact.averages(parse_model(model_file(loop)))
        assert [pfd, *subsystems] == pytest.approx([expected.pfd_avg, *expected.subsystems], rel=2e-9)


@pytest.mark.parametrize(
    "changes",
    [{"repair_hours": 9000}, {"rate": 1e-4}, {"months": 0.2}, {"months": 12.3456}, {"traits": Traits(test_miss=0.1)}],
)
def test_it_leaves_the_unusual_to_the_general_engine(changes):
    block = Block("G", 1e-6, 12, 1, None, 0, 0, 8)
    usual, unusual = (
        Part("part", "1oo1", 0, 0, "beta", False, ((each,),)) for each in (block, block._replace(**changes))
    )
    assert ordinary_vote(usual) and not ordinary_vote(unusual)

"""The probability of each state of a channel's Markov chain."""

from sis_reliability import exact
from sis_reliability.exact.arrays import Floats
from sis_reliability.model import Channel, Model, Subsystem


def chain_alone(channel: Channel, mission_time: float, state: str) -> Model:
    """Builds a model that is down exactly while the channel's chain is in that state. The mission is in hours."""
    assert channel.markov is not None
    markov = channel.markov.model_copy(update={"failed": (state,)})
    alone = Channel(tests=channel.tests, wear=channel.wear, markov=markov)
    return Model(mission_time=mission_time, subsystems=(Subsystem(voting="1oo1", channel=alone),))


def state_curves(channel: Channel, mission_time: float, points: int = 300) -> dict[str, tuple[Floats, Floats]]:
    """Gives times in hours and probabilities for each state of the channel's chain, as `exact.curve` does."""
    states = channel.markov.states if channel.markov else ()
    return {state: exact.curve(chain_alone(channel, mission_time, state), points) for state in states}

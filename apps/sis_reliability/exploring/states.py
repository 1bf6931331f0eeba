"""The probability of each state of a channel's Markov chain."""

from sis_reliability import exact
from sis_reliability.exact.arrays import Floats
from sis_reliability.model import Channel, Model, Subsystem


def chain_alone(channel: Channel, mission_time: float, state: str) -> Model:
    """Builds a model that is down exactly while the channel's chain is in that state. The mission is in hours."""
    assert channel.markov is not None
    markov = channel.markov.model_copy(update={"failed": (state,)})
    # A test's duration, and the failure that it leaves, take the channel down without moving its chain.
    harmless = {"duration": 0.0, "leaves_failed": 0.0}
    tests = {name: test.model_copy(update=harmless) for name, test in channel.tests.items()}
    renewals = channel.renewals.model_copy(update=harmless) if channel.renewals else None
    alone = Channel(tests=tests, renewals=renewals, wear=channel.wear, markov=markov)
    return Model(mission_time=mission_time, subsystems=(Subsystem(voting="1oo1", channel=alone),))


def state_curves(channel: Channel, mission_time: float, points: int = 300) -> dict[str, tuple[Floats, Floats]]:
    """Gives times in hours and probabilities for each state of the channel's chain, as `exact.curve` does."""
    states = channel.markov.states if channel.markov else ()
    return {state: exact.curve(chain_alone(channel, mission_time, state), points) for state in states}

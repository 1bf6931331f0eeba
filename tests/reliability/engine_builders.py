"""Short ways to write model files in tests."""

from sis_reliability.model import parse_model

YEAR = 8760.0


def mode(rate=1e-6, revealed_by=("proof",), **more):
    return {"rate": rate, "revealed_by": list(revealed_by), **more}


def channel(*modes, interval=YEAR, first=None, **more):
    proof = {"interval": interval} if first is None else {"interval": interval, "first": first}
    return {"tests": {"proof": proof}, "modes": list(modes), **more}


def model_file(channels, voting="1oo1", mission=YEAR, **more):
    key = "channels" if isinstance(channels, list) else "channel"
    return {"mission_time": mission, "subsystems": [{"name": "valves", "voting": voting, key: channels, **more}]}


def model(*args, **kwargs):
    return parse_model(model_file(*args, **kwargs))


def chain(*transitions, failed=("failed",), **more):
    """Transitions are (from, to, rate) or (from, to, rate, wears); the first starts in the first state."""
    states = list(dict.fromkeys(state for transition in transitions for state in transition[:2]))
    moves = [dict(zip(("from", "to", "rate", "wears"), transition, strict=False)) for transition in transitions]
    return {"states": states, "failed": list(failed), "transitions": moves, **more}

"""Seeded random models that use every feature of the model file, and an independent value for Poisson demands."""

import functools
import itertools

import numpy as np
from scipy.linalg import expm


def random_model(seed):
    rng = np.random.default_rng(seed)
    mission = float(rng.choice([8760, 43800, 87600]))
    subsystems = [_subsystem(rng, mission) for _ in range(rng.choice([1, 1, 2, 3]))]
    return {"mission_time": mission, "subsystems": subsystems}


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _subsystem(rng, mission):
    n = int(rng.choice([1, 2, 2, 3, 3, 4, 6, 8]))
    hazard = _log_uniform(rng, 1e-4, 5)
    kind = rng.choice(["modes", "markov", "both"], p=[0.55, 0.3, 0.15])
    subsystem = {"voting": f"{rng.integers(1, n + 1)}oo{n}"}
    if rng.random() < 0.5:
        subsystem["channel"] = _channel(rng, mission, hazard, kind)
    else:
        subsystem["channels"] = [_channel(rng, mission, hazard, kind) for _ in range(n)]
    if kind != "markov" and rng.random() < 0.5:
        subsystem["beta"] = _log_uniform(rng, 1e-3, 0.3)
        subsystem["beta_detected"] = _log_uniform(rng, 1e-3, 0.3)
        subsystem["ccf_model"] = "pds" if n <= 6 and rng.random() < 0.4 else "beta"
    return subsystem


def _schedule(rng, mission):
    if rng.random() < 0.3:
        return {"times": np.round(rng.uniform(0, mission, rng.integers(1, 6))).tolist()}
    interval = mission / int(rng.choice([2, 4, 5, 10, 20]))
    return {"interval": interval, "first": interval * float(rng.choice([0, 0.25, 0.5, 1, 1]))}


def _channel(rng, mission, hazard, kind):
    channel = {"tests": {"proof": _schedule(rng, mission), "partial": _schedule(rng, mission)}}
    if kind != "markov":
        channel["modes"] = [_mode(rng, mission, hazard) for _ in range(rng.integers(1, 4))]
    if kind != "modes":
        channel["markov"] = _markov(rng, mission, hazard)
    if rng.random() < 0.3:
        channel["detected"] = {"rate": hazard / mission, "restore_time": _log_uniform(rng, 8, 5000)}
    if rng.random() < 0.4:
        channel["wear"] = {
            "model": str(rng.choice(["additive", "multiplicative"])),
            "factor": _log_uniform(rng, 0.01, 0.2),
            "test": str(rng.choice(["proof", "partial"])),
            "prior_tests": int(rng.integers(0, 3)),
        }
    if rng.random() < 0.15:
        starts = rng.uniform(0, mission, rng.integers(1, 4)).round()
        channel["outages"] = [[start, start + _log_uniform(rng, 1, mission / 5)] for start in starts.tolist()]
    return channel


def _mode(rng, mission, hazard):
    shape = float(rng.choice([1, 1, 0.5, 1.7, 3]))
    return {
        "rate": (hazard * _log_uniform(rng, 0.1, 1)) ** (1 / shape) / mission,
        "shape": shape,
        "share": float(rng.choice([1, 0.6])),
        "revealed_by": [["proof"], ["proof"], ["partial", "proof"], ["partial"], []][rng.integers(5)],
        "repair_time": float(rng.choice([0, 0, 72, mission / 20, mission / 3])),
    }


def _markov(rng, mission, hazard):
    states = ["good", "ok", "poor", "failed"]
    rate = hazard / mission
    transitions = [{"from": a, "to": b, "rate": rate, "wears": True} for a, b in itertools.pairwise(states)]
    if rng.random() < 0.5:
        transitions += [{"from": state, "to": "failed", "rate": rate * hazard / 50} for state in states[:3]]
    if rng.random() < 0.2:
        transitions.append({"from": "poor", "to": "ok", "rate": _log_uniform(rng, 1, 30) / mission})
    markov = {"states": states, "failed": ["failed"], "transitions": transitions}
    markov["repairs"] = {"proof": {"failed": str(rng.choice(["good", "poor"]))}}
    if rng.random() < 0.3:
        markov["repairs"]["partial"] = {"poor": "ok", "ok": "good"}
    if rng.random() < 0.25:
        markov |= {"states": [*states, "in repair"], "failed": ["failed", "in repair"]}
        markov["repairs"]["proof"] = {"failed": "in repair"}
        transitions.append({"from": "in repair", "to": "good", "rate": _log_uniform(rng, 1e-3, 0.2)})
    if rng.random() < 0.6:
        jump = min(0.2, hazard * _log_uniform(rng, 0.01, 1))
        jumps = {"good": {"ok": jump}, "ok": {"poor": jump}, "poor": {"failed": jump}}
        if rng.random() < 0.5:
            jumps["good"]["failed"] = jump**2
        times = (rng.integers(0, 20, rng.integers(1, 5)) * mission / 20).tolist()
        markov["demands"] = {
            **({"times": times} if rng.random() < 0.6 else {"count": int(rng.integers(1, 8))}),
            "jumps": jumps,
            "wear": {state: float(rng.choice([1, 1.05, 1.5, 0.9])) for state in states[:3]},
        }
    return markov


def four_state(ageing, sudden, demands, repair_to="good"):
    states = ["good", "ok", "poor", "failed"]
    transitions = [{"from": a, "to": b, "rate": ageing, "wears": True} for a, b in itertools.pairwise(states)]
    transitions += [{"from": state, "to": "failed", "rate": sudden} for state in states[:3]]
    markov = {"states": states, "failed": ["failed"], "transitions": transitions, "demands": demands}
    return markov | {"repairs": {"proof": {"failed": repair_to}}}


def poisson_case(voting, demand_rate, ageing, sudden, jumps, wear=1.0, repair_to="good", interval=4380.0, tests=4):
    """A model of four-state channels under shared Poisson demands, and its PFDavg from the joint master equation.

    `wear` applies in the state `good` only, so a channel's wear is fixed by how many demands it took unharmed there.
    """
    states = ["good", "ok", "poor", "failed"]
    markov = four_state(ageing, sudden, {"rate": demand_rate, "jumps": jumps, "wear": {"good": wear}}, repair_to)
    channel = {"tests": {"proof": {"interval": interval}}, "markov": markov}
    model = {"mission_time": interval * tests, "subsystems": [{"voting": voting, "channel": channel}]}

    levels = 1 if wear == 1 else 60
    drift, jump, repair = np.zeros((3, levels, 4, levels, 4))
    for level, state in itertools.product(range(levels), range(4)):
        repair[level, state, level, states.index(repair_to) if state == 3 else state] = 1
        if state < 3:
            drift[level, state, level, state + 1] += ageing * wear**level
            drift[level, state, level, 3] += sudden
            drift[level, state, level, state] -= ageing * wear**level + sudden
        targets = jumps.get(states[state], {})
        for target, chance in targets.items():
            jump[level, state, level, states.index(target)] = chance
        jump[level, state, min(level + (state == 0), levels - 1), state] = 1 - sum(targets.values())
    drift, jump, repair = (matrix.reshape(4 * levels, -1) for matrix in (drift, jump, repair))

    m, n = map(int, voting.split("oo"))
    joint = functools.partial(functools.reduce, np.kron)
    one, size = np.eye(4 * levels), (4 * levels) ** n
    generator = sum(joint([drift if i == j else one for j in range(n)]) for i in range(n))
    generator = generator + demand_rate * (joint([jump] * n) - np.eye(size))
    down = [sum(state % 4 == 3 for state in each) > n - m for each in itertools.product(range(4 * levels), repeat=n)]
    with_downtime = np.zeros((size + 1, size + 1))
    with_downtime[:size, :size], with_downtime[:size, size] = generator * interval, down
    step = expm(with_downtime)
    chances, total = np.eye(size)[0], 0.0
    for _ in range(tests):
        total += chances @ step[:size, size]
        chances = chances @ step[:size, :size] @ joint([repair] * n)
    return model, total / tests


_FRAGILE = {"good": {"ok": 0.06, "poor": 0.03, "failed": 0.01}, "ok": {"poor": 0.06}, "poor": {"failed": 0.1}}
_STEPWISE = {"good": {"ok": 0.01}, "ok": {"poor": 0.01}, "poor": {"failed": 0.01}}
POISSON_CASES = {
    "fragile valve": ("1oo1", 1e-4, 4e-8, 4e-9, _FRAGILE, 1.0, "poor"),
    "three rare demands needed": ("1oo1", 1e-6, 1e-9, 0.0, _STEPWISE),
    "one rare demand fails all three": ("1oo3", 2e-7, 1e-6, 2e-8, {"good": {"failed": 0.01}}),
    "both worn down by the same demands": ("1oo2", 5e-5, 1e-7, 0.0, _STEPWISE, 1.0, "poor"),
    "often down": ("2oo3", 1e-3, 5e-5, 1e-5, _FRAGILE, 1.0, "poor"),
    "wear from demands": ("1oo1", 3e-4, 1e-7, 0.0, {}, 1.3),
    "wear and jumps": ("1oo1", 6e-4, 5e-6, 1e-7, _FRAGILE, 1.1, "poor"),
}

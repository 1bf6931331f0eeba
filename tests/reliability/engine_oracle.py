"""U(t) straight from the definitions, one time at a time: slow, and with no code of the engine."""

import itertools
import math

import numpy as np
from scipy.linalg import expm

from sis_reliability.model import PDS_FACTORS


def unavailability(model, t):
    return _any(_subsystem(subsystem, model["mission_time"], t) for subsystem in model["subsystems"])


def _any(probabilities):
    total = 0.0
    for probability in probabilities:
        total += (1 - total) * probability
    return total


def _times(channel, names, t):
    found = set()
    for test in (channel["tests"][name] for name in names):
        if "times" in test:
            found |= set(test["times"])
        else:
            first = test.get("first", test["interval"])
            found |= {first + k * test["interval"] for k in range(int(t / test["interval"]) + 2)}
    return sorted(time for time in found if time <= t)


def _wear(channel, t):
    wear = channel.get("wear")
    if not wear:
        return 1
    count = wear.get("prior_tests", 0) + len(_times(channel, [wear["test"]], t))
    return 1 + wear["factor"] * count if wear["model"] == "additive" else (1 + wear["factor"]) ** count


def _block(members, weight, t):
    """The probability that the block of one (channel, mode), or the common block of several, is down."""
    shape = np.mean([mode.get("shape", 1) for _, mode in members])
    changes = sorted({0, t, *(time for channel, _ in members for time in _times(channel, channel["tests"], t))})
    slopes = [
        weight
        * math.prod(m.get("share", 1) * (m["rate"] * _wear(c, a)) ** m.get("shape", 1) for c, m in members)
        ** (1 / len(members))
        for a in changes[:-1]
    ]

    def hazard(start, end):
        spans = ((max(a, start), min(b, end)) for a, b in itertools.pairwise(changes))
        return sum(slope * (b**shape - a**shape) for slope, (a, b) in zip(slopes, spans, strict=True) if b > a)

    def hidden(since, until):
        """Over every moment at which it may last have started working: it lasts until `since`, then fails."""
        return sum(
            mass * math.exp(-hazard(start, since)) * -math.expm1(-hazard(max(start, since), until))
            for start, mass in restarts
        )

    delay = max(mode.get("repair_time", 0) for _, mode in members)
    restarts, previous = [(0, 1)], 0
    for test in sorted({time for channel, mode in members for time in _times(channel, mode["revealed_by"], t)}):
        restarts.append((test + delay, hidden(previous, test)))
        previous = test
    return hidden(previous, t) + sum(mass for start, mass in restarts if start > t)


def _chain(channel, mission, t):
    markov = channel["markov"]
    states, demands = markov["states"], markov.get("demands", {})
    count = demands.get("count", 0)
    demand_times = demands.get("times", [k * mission / (count + 1) for k in range(1, count + 1)])
    events = [(time, -1, None) for time in demand_times if time <= t]
    events += [(time, i, name) for i, name in enumerate(channel["tests"]) for time in _times(channel, [name], t)]
    paths, now = {1.0: np.eye(len(states))[0]}, 0
    for time, order, test in [*sorted(events), (t, 0, "the end")]:
        moved = {}
        for wear, vector in paths.items():
            rates = np.zeros((len(states), len(states)))
            for move in markov["transitions"]:
                factor = wear * _wear(channel, now) if move.get("wears") else 1
                rates[states.index(move["from"]), states.index(move["to"])] += move["rate"] * factor
            vector = vector @ expm((rates - np.diag(rates.sum(axis=1))) * (time - now))
            for state, probability in zip(states, vector, strict=True):
                if order < 0:
                    jumps = {k: p for k, p in demands.get("jumps", {}).get(state, {}).items() if k != state}
                    outcomes = [(wear, target, p) for target, p in jumps.items()]
                    outcomes.append((wear * demands.get("wear", {}).get(state, 1), state, 1 - sum(jumps.values())))
                else:
                    outcomes = [(wear, markov.get("repairs", {}).get(test, {}).get(state, state), 1)]
                for new_wear, target, p in outcomes:
                    moved.setdefault(new_wear, np.zeros(len(states)))[states.index(target)] += probability * p
        paths, now = moved, time
    return sum(vector[states.index(state)] for vector in paths.values() for state in markov["failed"])


def _subsystem(subsystem, mission, t):
    m, n = map(int, subsystem["voting"].split("oo"))
    channels = subsystem.get("channels") or [subsystem["channel"]] * n
    beta, beta_detected = (subsystem.get(key, 0) if m < n else 0 for key in ("beta", "beta_detected"))
    is_pds = subsystem.get("ccf_model") == "pds" and m < n
    factor = PDS_FACTORS[subsystem["voting"]] if is_pds else 1
    blocks, common, partners = [[] for _ in channels], [], {}
    for index, channel in enumerate(channels):
        unnamed = itertools.count()
        for mode in channel.get("modes", []):
            partners.setdefault(mode.get("name") or next(unnamed), []).append((index, mode))
        if "markov" in channel:
            blocks[index].append(_chain(channel, mission, t))
        blocks[index].append(any(start <= t < end for start, end in channel.get("outages", [])))
    for members in partners.values():
        for index, mode in members:
            blocks[index].append(_block([(channels[index], mode)], 1 if is_pds or len(members) == 1 else 1 - beta, t))
        if len(members) > 1 and beta:
            common.append(_block([(channels[index], mode) for index, mode in members], factor * beta, t))
    ratios = {i: math.prod(channel["detected"].values()) for i, channel in enumerate(channels) if "detected" in channel}
    for index, r in ratios.items():
        r *= 1 if is_pds or len(ratios) == 1 else 1 - beta_detected
        blocks[index].append(r / (1 + r))
    if len(ratios) > 1:
        r = factor * beta_detected * math.prod(ratios.values()) ** (1 / len(ratios))
        common.append(r / (1 + r))
    downs = [_any(block) for block in blocks]
    vote = sum(
        math.prod(1 - down if works else down for works, down in zip(outcome, downs, strict=True))
        for outcome in itertools.product((0, 1), repeat=n)
        if sum(outcome) < m
    )
    return _any([vote, *common])

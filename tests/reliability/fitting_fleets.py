"""Simulated fleets with known parameters, played unit by unit in plain Python."""

import math

import numpy as np

from sis_reliability.fitting import FOUR_STATE_PARAMETERS, History, Observation

STATES = ["good", "ok", "poor", "failed"]
TRUE = dict(
    zip(FOUR_STATE_PARAMETERS, [4e-5, 4e-6, 0.1, 0.05, 0.08, 0.15, 0.12, 0.2, 1.2, 1.3, 1.4, 1.02], strict=True)
)
NO_DEMAND_EFFECTS = {
    **{f"jump_{a}_{b}": 0.0 for i, a in enumerate(STATES) for b in STATES[i + 1 :]},
    **{f"wear_{state}": 1.0 for state in STATES[:3]},
    "test_wear": 1.0,
}


def inspected_fleet(seed, shape, scale, units, late_entry=False):
    """Units inspected at their own intervals. With late entry, those that failed before it leave no record."""
    rng = np.random.default_rng(seed)
    records = []
    while len(records) < units:
        life, entry = scale * rng.weibull(shape), scale * rng.uniform(0, 0.7) * late_entry
        interval, inspections = scale * rng.uniform(0.05, 0.25), int(rng.integers(2, 9))
        passed = math.floor((life - entry) / interval)
        if passed >= inspections:
            records.append(Observation(entry + inspections * interval, None, 1, entry))
        elif passed >= 0:
            records.append(Observation(entry + passed * interval, entry + (passed + 1) * interval, 1, entry))
    return records


def four_state_fleet(seed, values, units, tests=8, demands=2, repaired_to="poor", graded=False, interval=4380.0):
    """Each unit has from 0 to `demands` demands, in the middle of a test interval."""
    rng = np.random.default_rng(seed)
    histories = []
    for _ in range(units):
        demand_times = (interval * (0.5 + rng.integers(0, tests, rng.integers(0, demands + 1)))).tolist()
        events = [(time, "demand") for time in demand_times] + [(interval * (i + 1), "test") for i in range(tests)]
        state, now, ageing, outcomes = 0, 0.0, values["ageing_rate"], []
        for time, kind in sorted(events):
            while state < 3 and (now := now + rng.exponential(1 / (ageing + values["sudden_rate"]))) < time:
                state = state + 1 if rng.random() < ageing / (ageing + values["sudden_rate"]) else 3
            now = time
            if kind == "test":
                outcomes.append((time, "fail" if state == 3 else STATES[state] if graded else "pass"))
                state = STATES.index(repaired_to) if state == 3 else state
                ageing *= values["test_wear"]
            elif state < 3:
                chances = np.cumsum([values[f"jump_{STATES[state]}_{target}"] for target in STATES[state + 1 :]])
                beyond = int(chances.searchsorted(rng.random(), "right"))
                if beyond == len(chances):
                    ageing *= values[f"wear_{STATES[state]}"]
                else:
                    state += 1 + beyond
        histories.append(History(outcomes, demand_times))
    return histories


def repaired_fleet(seed, shape, scale, units, tests, entry=(0.0, 0.0)):
    """Tags tested once in each unit of time, from an age between the two of `entry`. A repair leaves them as old."""
    rng = np.random.default_rng(seed)
    records = []
    for since in rng.uniform(*entry, units):
        ages = since + np.arange(tests + 1)
        failing = rng.exponential(size=tests) < np.diff((ages / scale) ** shape)
        for test in np.flatnonzero(failing):
            records.append(Observation(ages[test], ages[test + 1], 1, since))
            since = ages[test + 1]
        if since < ages[-1]:
            records.append(Observation(ages[-1], None, 1, since))
    return records


def watched_fleet(seed, shape, scale, units, end=math.inf):
    """New units whose failures are seen as they happen, up to the age `end`."""
    lives = scale * np.random.default_rng(seed).weibull(shape, units)
    return [Observation(life, life) if life < end else Observation(end) for life in lives]

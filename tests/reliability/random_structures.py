"""Seeded model files with every key in play. Rates are high, so that a slip of second order shows too."""

import random

MISSION = 4000


def random_structure(seed, most_devices=6):
    draw = random.Random(seed)
    names = [f"D{number}" for number in range(draw.randint(2, most_devices))]
    causes = [
        {
            "devices": draw.sample(names, draw.randint(2, min(len(names), 4))),
            "beta": draw.uniform(0.1, 0.45),
            "beta_detected": draw.uniform(0, 0.4),
            "repair": draw.choice(["each", "each", "all"]),
        }
        for _ in range(draw.randint(0, 2))
    ]
    return {
        "mission_time": MISSION,
        "devices": {name: _device(draw) for name in names},
        "common_causes": causes,
        "subsystems": [_voting(draw, names, depth=2) for _ in range(draw.randint(1, 2))],
    }


def _voting(draw, names, depth):
    count = draw.randint(2, 3)
    members = [
        _voting(draw, names, depth - 1) if depth and draw.random() < 0.3 else draw.choice(names) for _ in range(count)
    ]
    return {"voting": f"{draw.choice([1, 1, 2, count])}oo{count}", "of": members}


def _sometimes(draw, chance, **keys):
    return {key: value for key, value in keys.items() if draw.random() < chance}


def _device(draw):
    tests = {"proof": _schedule(draw, [800, 1000, 1500]), **_sometimes(draw, 0.4, partial=_schedule(draw, [500, 750]))}
    modes = [
        {
            "name": name,
            "rate": draw.uniform(3e-5, 2e-4),
            "revealed_by": draw.sample(list(tests), draw.choice([0, 1, 1, 1, len(tests), len(tests)])),
            **_sometimes(draw, 0.4, shape=draw.choice([0.7, 2, 3.5]), share=0.6),
            **_sometimes(draw, 0.5, repair_time=draw.choice([50, 250, 250, 1000, 1100])),
        }
        for name in draw.sample(["a", "b"], draw.randint(1, 2))
    ]
    detected = {"rate": 2e-4, "restore_time": draw.choice([0, 40, 90])}
    detected |= _sometimes(draw, 0.7, action=draw.choice(["trip", "alarm"]))
    model = draw.choice(["additive", "multiplicative"])
    extras = _sometimes(
        draw,
        0.3,
        age=draw.choice([10, 3000]),
        renewals={"interval": draw.choice([1000, 1600, 2100]), **_sometimes(draw, 0.3, duration=60)},
        wear={"model": model, "factor": 0.1, "test": draw.choice(list(tests)), "prior_tests": draw.randint(0, 3)},
        detected=detected,
        fixed_pfd=draw.uniform(0, 0.05),
    )
    return {"tests": tests, "modes": modes, **extras}


def _schedule(draw, intervals):
    when = {"interval": draw.choice(intervals), **_sometimes(draw, 0.4, first=draw.choice([250, 400]))}
    if draw.random() < 0.15:
        when = {"times": draw.sample(range(100, MISSION, 100), 3)}
    return when | _sometimes(draw, 0.3, duration=draw.choice([30, 120]), miss=draw.uniform(0, 0.6), leaves_failed=0.08)


def random_plant(seed, scale=1.0):
    """Adds chains, safe failures, outages and flat subsystems to a structure. `scale` makes its failures rarer."""
    draw = random.Random(f"plant {seed}")
    data = random_structure(seed)
    if draw.random() < 0.4:
        count = draw.randint(2, 4)
        flat = (
            {"channel": _device(draw)} if draw.random() < 0.5 else {"channels": [_device(draw) for _ in range(count)]}
        )
        flat |= _sometimes(draw, 0.7, beta=0.2, beta_detected=0.3, beta_spurious=0.2, ccf_repair="each")
        flat |= _sometimes(draw, 0.4, ccf_model="pds", trip_votes=draw.randint(1, count))
        data["subsystems"][-1] = {"voting": f"{draw.randint(1, count)}oo{count}", **flat}
    for cause in data["common_causes"]:
        cause["beta_spurious"] = draw.choice([0, 0.1, 0.4])
    last = data["subsystems"][-1]
    channels = [*data["devices"].values(), *last.get("channels", [last["channel"]] if "channel" in last else [])]
    for channel in channels:
        channel |= _sometimes(draw, 0.6, spurious={"rate": 1e-3 * scale, "restore_time": draw.choice([0, 8, 200])})
        channel |= _sometimes(draw, 0.15, outages=[[900, 900 + 300 * scale]])
        if draw.random() < 0.25 and not any(each.get("beta") for each in [*data["common_causes"], last]):
            channel["markov"] = _chain(draw, list(channel["tests"]), scale)
        _make_rarer(channel, scale)
    return data


def _chain(draw, tests, scale):
    steps = [("good", "poor", 4e-4), ("poor", "failed", 3e-4 * scale), ("good", "failed", 2e-5 * scale)]
    demands = {"count": 3, "jumps": {"good": {"poor": 0.2}}, "wear": {"good": 1.3, "poor": draw.choice([1, 2])}}
    return {
        "states": ["good", "poor", "failed"],
        "failed": ["failed"],
        "transitions": [{"from": a, "to": b, "rate": rate, "wears": draw.random() < 0.7} for a, b, rate in steps],
        "repairs": {test: {"failed": draw.choice(["good", "poor"])} for test in tests},
        **_sometimes(draw, 0.5, demands=demands),
    }


def _make_rarer(channel, scale):
    for mode in channel["modes"]:
        mode["rate"] *= scale ** (1 / mode.get("shape", 1))
    for part in (channel, *channel["tests"].values(), channel.get("renewals", {}), channel.get("detected", {})):
        for key in {"rate", "fixed_pfd", "duration", "leaves_failed"} & part.keys():
            part[key] *= scale

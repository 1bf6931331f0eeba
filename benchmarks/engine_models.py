"""The model files that `engine.py` times."""

from typing import Any, NamedTuple

Json = dict[str, Any]
YEAR = 8760.0


class Loop(NamedTuple):
    """Rates and test intervals of 2oo3 sensors, a logic solver and 1oo2 valves."""

    rates: list[float]
    intervals: list[float]
    beta: float


def loop_model(loop: Loop, years: int = 10) -> Json:
    parts = zip(("sensors", "logic", "valves"), ("2oo3", "1oo1", "1oo2"), loop.rates, loop.intervals, strict=True)
    return {
        "mission_time": years * YEAR,
        "subsystems": [
            {
                "name": name,
                "voting": voting,
                "beta": 0 if voting == "1oo1" else loop.beta,
                "channel": {
                    "tests": {"proof": {"interval": interval}},
                    "modes": [{"rate": rate, "revealed_by": ["proof"], "group": name}],
                },
            }
            for name, voting, rate, interval in parts
        ],
    }


def register_sif(years: int, valves: int) -> Json:
    """A loop whose staggered valves have partial tests, imperfect proof tests, repair times and diagnostics."""
    model = loop_model(Loop([5e-7, 1e-8, 2e-6], [YEAR, 2 * YEAR, YEAR], 0.1), years)
    shares = ((0.6, ["partial", "proof"]), (0.35, ["proof"]), (0.05, []))
    channels = [
        {
            "tests": {"partial": {"interval": 730}, "proof": {"interval": YEAR, "first": YEAR * (index + 1) / valves}},
            "modes": [
                {"rate": 2e-6, "share": share, "revealed_by": tests, "repair_time": 24, "group": "valves"}
                for share, tests in shares
            ],
            "detected": {"rate": 4e-7, "restore_time": 8},
        }
        for index in range(valves)
    ]
    model["subsystems"][2] = {"name": "valves", "voting": f"{valves - 1}oo{valves}", "beta": 0.1, "channels": channels}
    return model


def ageing_valves(rate: float, repair_time: float) -> Json:
    """Dan and Liu's (2024) pair of valves."""
    common = {"revealed_by": ["proof"], "repair_time": repair_time}
    channel = {
        "tests": {"proof": {"interval": YEAR, "first": 4380}},
        "modes": [{"rate": rate, "shape": 3, **common}, {"rate": 1e-6, **common}],
    }
    return {"mission_time": 5 * YEAR, "subsystems": [{"voting": "1oo2", "channel": channel}]}


def four_state_valve(demands: int) -> Json:
    """The most fragile valve of Srivastav et al. (2021)."""
    states = ["good", "ok", "poor", "failed"]
    ageing = [{"from": states[i], "to": states[i + 1], "rate": 4e-8, "wears": True} for i in range(3)]
    sudden = [{"from": state, "to": "failed", "rate": 4e-9} for state in states[:3]]
    jumps = {
        "good": {"ok": 0.06, "poor": 0.03, "failed": 0.01},
        "ok": {"poor": 0.06, "failed": 0.04},
        "poor": {"failed": 0.1},
    }
    channel = {
        "tests": {"proof": {"interval": 720}},
        "wear": {"model": "multiplicative", "factor": 0.01, "test": "proof"},
        "markov": {
            "states": states,
            "failed": ["failed"],
            "transitions": ageing + sudden,
            "repairs": {"proof": {"failed": "poor"}},
            "demands": {"count": demands, "jumps": jumps, "wear": {"good": 1.03, "ok": 1.05, "poor": 1.07}},
        },
    }
    return {"mission_time": 5 * YEAR, "subsystems": [{"voting": "1oo1", "channel": channel}]}

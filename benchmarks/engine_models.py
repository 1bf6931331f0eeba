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


def nested_sif() -> Json:
    """Three voted pairs of sensors, two logic solvers, and four wells whose two upper valves share a solenoid."""

    def device(rate: float, months: int, first: float = 1, partial: bool = False) -> Json:
        tests = {"proof": {"interval": 730 * months, "first": 730 * months * first}}
        modes = [{"name": "rest", "rate": rate, "share": 0.4 if partial else 1, "revealed_by": ["proof"]}]
        if partial:
            tests["partial"] = {"interval": 2190}
            modes.append({"name": "stroke", "rate": rate, "share": 0.6, "revealed_by": ["partial", "proof"]})
        return {"tests": tests, "modes": modes}

    devices = {f"sensor {n}": device(5e-7 + n * 1e-8, 12, first=(n // 2 + 1) / 3) for n in range(6)}
    devices |= {f"logic {n}": device(2e-8, 24) for n in range(2)}
    devices |= {f"pilot {n}": device(4e-7, 12) for n in range(2)}
    pairs = [{"voting": "1oo2", "of": [f"sensor {n}", f"sensor {n + 1}"]} for n in (0, 2, 4)]
    causes = [{"devices": [f"sensor {n}" for n in range(6)], "beta": 0.05, "repair": "each"}]
    wells = []
    for n in range(4):
        wing, master, downhole, solenoid, own = (f"{name} {n}" for name in ("wing", "master", "dhsv", "sov", "own"))
        devices |= {wing: device(1e-6, 6, partial=True), master: device(9e-7, 6, partial=True)}
        devices |= {downhole: device(3e-6, 6), solenoid: device(6e-7, 6), own: device(6e-7, 6)}
        causes.append({"devices": [wing, master], "beta": 0.1, "repair": "each"})
        paths = [[wing, solenoid], [master, solenoid], [downhole, own]]
        wells.append({"voting": "1oo3", "of": [{"voting": "2oo2", "of": path} for path in paths]})
    return {
        "mission_time": 20 * YEAR,
        "devices": devices,
        "common_causes": causes,
        "subsystems": [
            {"name": "sensors", "voting": "2oo3", "of": pairs},
            {"name": "logic", "voting": "1oo2", "of": ["logic 0", "logic 1"]},
            {"name": "wells", "voting": "5oo5", "of": [*wells, {"voting": "1oo2", "of": ["pilot 0", "pilot 1"]}]},
        ],
    }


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

"""Small models with closed forms."""

import math

from sis_reliability import exact
from sis_reliability.model import parse_model
from sis_reliability.validation import reference_cases

CHANNEL = "subsystems[0].channel"


def valve(rate=1e-6, interval=8760, mission=87600, wear=None, **mode):
    channel = {"tests": {"proof": {"interval": interval}}, "modes": [{"rate": rate, "revealed_by": ["proof"], **mode}]}
    channel |= {"wear": {"test": "proof", **wear}} if wear else {}
    return {"mission_time": mission, "subsystems": [{"voting": "1oo1", "channel": channel}]}


def periodic_pfd(rate, interval):
    return 1 + math.expm1(-rate * interval) / (rate * interval)


def pfd(data):
    return exact.pfd_avg(parse_model(data))


def reference(name):
    return next(case for case in reference_cases() if case.name == name)


def cracks_table(per_day):
    """167 turbine parts inspected eight times: `cracks` in R's survival package."""
    ages = [day * per_day for day in (0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932)]
    cracked = [5, 16, 12, 18, 18, 2, 6, 17]
    rows = [f"{ages[n]},{ages[n + 1]},{count}" for n, count in enumerate(cracked)]
    return "\n".join(["last_ok,found_failed,count", *rows, f"{ages[-1]},,{167 - sum(cracked)}", ""])


# Every key of the model file, with names that a browser or a database would reorder or escape.
EVERYTHING = {
    "name": " <b>Æ</b> & co ",
    "mission_time": 43800.5,
    "subsystems": [
        {
            "name": "valves",
            "voting": "1oo2",
            "beta": 0.1 + 0.02,
            "beta_detected": 0.05,
            "ccf_model": "pds",
            "channel": None,
            "channels": [
                {
                    "tests": {"2": {"times": [21900, 4380, 4380]}, "1": {"interval": 2920, "first": 0}},
                    "modes": [
                        {"rate": 4e-6 / 3, "shape": 3, "share": 0.6, "revealed_by": ["1", "2"], "repair_time": 730},
                        {"rate": 1e-6, "revealed_by": [], "name": "", "group": "ESV"},
                    ],
                    "detected": {"rate": 4e-7, "restore_time": 8},
                    "wear": {"model": "additive", "factor": 0.1, "test": "1", "prior_tests": 2},
                    "outages": [[100, 148.25]],
                },
                {"modes": [{"rate": 1e-7, "revealed_by": []}], "wear": None},
            ],
        },
        {
            "voting": "1oo1",
            "channel": {
                "tests": {"__proto__": {"interval": 8760}, "a.b": {"times": []}},
                "wear": {"model": "multiplicative", "factor": 0.01, "test": "__proto__"},
                "markov": {
                    "states": ["good", "", "failed"],
                    "failed": ["failed"],
                    "transitions": [
                        {"from": "good", "to": "", "rate": 1e-5, "wears": True},
                        {"from": "", "to": "failed", "rate": 1e-5},
                    ],
                    "repairs": {"__proto__": {"failed": "", "": "good"}},
                    "demands": {"count": 2, "jumps": {"good": {"": 0.1, "failed": 0.01}}, "wear": {"": 1.05}},
                },
            },
        },
    ],
}

# Every key for structures and imperfect devices, with names that look like parts of a path.
STRUCTURED = {
    "mission_time": 43800,
    "devices": {
        "XV-1.A [2]": {
            "tests": {"proof": {"interval": 8760, "first": 4380, "duration": 2, "miss": 0.1, "leaves_failed": 0.002}},
            "modes": [{"rate": 4e-6, "shape": 2, "revealed_by": ["proof"]}],
            "age": 20000,
            "renewals": {"interval": 26280, "duration": 24},
            "spurious": {"rate": 1e-6, "restore_time": 8},
        },
        "tests": {
            "tests": {"proof": {"interval": 8760}},
            "modes": [{"rate": 4e-6, "shape": 2, "revealed_by": ["proof"]}],
            "detected": {"rate": 1e-6, "restore_time": 8, "action": "alarm"},
            "spurious": {"rate": 1e-6, "restore_time": 8},
        },
        "<i>pilot</i>": {
            "tests": {"stroke": {"times": [9000, 30000], "miss": 0.2}},
            "modes": [{"rate": 6e-7, "revealed_by": ["stroke"]}],
            "detected": {"rate": 1e-6, "restore_time": 8, "action": "trip"},
        },
        "logic": {"fixed_pfd": 1e-3, "renewals": None},
    },
    "common_causes": [{"devices": ["XV-1.A [2]", "tests"], "beta": 0.1, "beta_spurious": 0.05, "repair": "each"}],
    "subsystems": [
        {
            "name": "valves",
            "voting": "1oo2",
            "of": [
                {"name": "leg", "voting": "2oo2", "trip_votes": 1, "of": ["XV-1.A [2]", "<i>pilot</i>"]},
                {"voting": "1oo2", "beta": 0.05, "ccf_repair": "all", "of": ["tests", "XV-1.A [2]"]},
            ],
        },
        {"voting": "1oo2", "of": ["logic", "<i>pilot</i>"]},
        {"voting": "19oo20", "beta": 0.02, "ccf_repair": "each", "channel": valve(1e-8)["subsystems"][0]["channel"]},
    ],
}

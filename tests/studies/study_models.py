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

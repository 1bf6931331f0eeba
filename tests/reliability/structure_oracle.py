"""Models with named devices by brute force, straight from the definitions: slow, and with no code of the engine.

Each mode, common failure and constant block is one independent source. Every joint state of a source is followed from
event to event. The sets of devices that the sources hold down are then combined in every way.
"""

import itertools
import math
from collections import defaultdict

from scipy.integrate import quad

WORKS, HIDDEN = "works", "hidden"  # any other state is the time at which a repair ends


def unavailability(model, t):
    return sum(chance for down, chance in _combined(_sources(model, t)).items() if is_down(model, down))


def failure_frequency(model, t):
    """Every source that strikes holds all its devices down."""
    sources = _sources(model, t)
    total = 0.0
    for index, (states, rate, struck) in enumerate(sources):
        for others, chance in _combined(sources[:index] + sources[index + 1 :]).items():
            if is_down(model, others | struck):
                total += chance * rate * sum(p for own, p in states.items() if not is_down(model, others | own))
    return total


def is_down(model, down):
    def works(member):
        if isinstance(member, str):
            return member not in down
        return sum(map(works, member["of"])) >= int(member["voting"].split("oo")[0])

    return not all(map(works, model["subsystems"]))


def _combined(sources):
    joint = {frozenset(): 1.0}
    for states, _, _ in sources:
        after = defaultdict(float)
        for (one, p), (other, q) in itertools.product(joint.items(), states.items()):
            after[one | other] += p * q
        joint = after
    return joint


def _times(schedule, t):
    if not schedule:
        return []
    if "times" in schedule:
        return sorted({time for time in schedule["times"] if time <= t})
    first = schedule.get("first", schedule["interval"])
    return [first + k * schedule["interval"] for k in range(math.floor((t - first) / schedule["interval"]) + 1)]


def _constant(names, chance, rate=0.0):
    return {frozenset(): 1 - chance, frozenset(names): chance}, rate, frozenset(names)


def _sources(model, t):
    """Each is: the chances of the sets that it holds down, its rate of striking at t, and whom a strike holds down."""
    devices = model["devices"]
    kept = defaultdict(lambda: 1.0)
    sources = []
    for cause in model.get("common_causes", []):
        names = cause["devices"]
        partners = defaultdict(dict)
        for name in names:
            for index, mode in enumerate(devices[name].get("modes", [])):
                partners[mode["name"]][name] = index
        beta = cause.get("beta", 0)
        for members in partners.values():
            if len(members) > 1:
                modes = {name: devices[name]["modes"][index] for name, index in members.items()}
                sources.append(_failure(devices, modes, beta, t, everyone=names, repair=cause["repair"]))
                for member in members.items():
                    kept[member] -= beta
        certified = [name for name in names if "fixed_pfd" in devices[name]]
        if len(certified) > 1:
            sources.append(_constant(names, beta * _mean(devices[name]["fixed_pfd"] for name in certified)))
            for name in certified:
                kept[name, "fixed"] -= beta
        watched = {name: devices[name]["detected"] for name in names if _is_watched(devices[name])}
        if len(watched) > 1:
            rate = cause.get("beta_detected", 0) * _mean(each["rate"] for each in watched.values())
            ratio = rate * _mean(each["restore_time"] for each in watched.values())
            alarms = any(each.get("action") for each in watched.values())
            sources.append(_constant(names, ratio / (1 + ratio), rate if alarms else 0))
            for name in watched:
                kept[name, "detected"] -= cause.get("beta_detected", 0)
    for name, device in devices.items():
        sources += _own_sources(devices, name, kept, t)
        for schedule in [*device.get("tests", {}).values(), device.get("renewals", {})]:
            if any(t < time + schedule.get("duration", 0) for time in _times(schedule, t)):
                sources.append(_constant([name], 1))
    return sources


def _own_sources(devices, name, kept, t):
    device = devices[name]
    modes = list(device.get("modes", []))
    harms = defaultdict(list)
    for test, schedule in device.get("tests", {}).items():
        if schedule.get("leaves_failed"):
            if not any(test in mode["revealed_by"] for mode in modes):
                modes.append({"rate": 0, "revealed_by": [test]})
            hosts = [(len(mode["revealed_by"]), i) for i, mode in enumerate(modes) if test in mode["revealed_by"]]
            harms[min(hosts)[1]].append(schedule)
    sources = [
        _failure(devices, {name: mode}, kept[name, i], t, [name], harms=harms[i]) for i, mode in enumerate(modes)
    ]
    if "fixed_pfd" in device:
        sources.append(_constant([name], kept[name, "fixed"] * device["fixed_pfd"]))
    if _is_watched(device):
        rate = kept[name, "detected"] * device["detected"]["rate"]
        ratio = rate * device["detected"]["restore_time"]
        sources.append(_constant([name], ratio / (1 + ratio), rate if device["detected"].get("action") else 0))
    return sources


def _is_watched(device):
    return "detected" in device and device["detected"].get("action") != "trip"


def _mean(values):
    values = list(values)
    return math.prod(values) ** (1 / len(values))


def _hazard_rate(devices, modes, weight, start):
    """The hazard rate as a function of the hours since `start`, until the next event."""
    factors, ages = [], []
    for name, mode in modes.items():
        device = devices[name]
        renewals = _times(device.get("renewals"), start)
        multiplier = 1
        if wear := device.get("wear"):
            tests = _times(device["tests"][wear["test"]], start)
            count = sum(time > renewals[-1] for time in tests) if renewals else len(tests) + wear.get("prior_tests", 0)
            multiplier = 1 + wear["factor"] * count if wear["model"] == "additive" else (1 + wear["factor"]) ** count
        factors.append(mode.get("share", 1) * (mode["rate"] * multiplier) ** mode.get("shape", 1))
        ages.append((start - renewals[-1] if renewals else start + device.get("age", 0), mode.get("shape", 1)))
    scale = weight * _mean(factors) * sum(shape for _, shape in ages) / len(ages)
    return lambda since: scale * _mean((age + since) ** (shape - 1) for age, shape in ages)


def _failure(devices, modes, weight, t, everyone, repair="each", harms=()):
    """One mode of one device, or the copies of a common failure."""
    names = list(modes)
    delays = [mode.get("repair_time", 0) for mode in modes.values()]
    if repair == "all":
        delays = [max(delays)] * len(names)
    schedules = [schedule for name in names for schedule in devices[name].get("tests", {}).values()]
    events = {time for schedule in schedules for time in _times(schedule, t)}
    events |= {time + delay for time in events for delay in delays if time + delay <= t}
    events |= {time for name in names for time in _times(devices[name].get("renewals"), t)}
    states = {(WORKS,) * len(names): 1.0}
    for start, end in itertools.pairwise(sorted({0, t, *events})):
        rate = _hazard_rate(devices, modes, weight, start)
        # Squaring twice takes away the steepness at an age of 0.
        hazard = quad(lambda u, f=rate: f(u**4) * 4 * u**3, 0, (end - start) ** 0.25, epsabs=0, epsrel=1e-11)[0]
        states = _moved(states, lambda state, h=hazard: [(state, math.exp(-h)), (_struck(state), -math.expm1(-h))])
        states = _moved(states, lambda state, now=end: _looked(devices, modes, state, now, delays, repair))
        for harm in harms:
            if end in _times(harm, t):
                chance = harm["leaves_failed"]
                states = _moved(states, lambda state, p=chance: [(state, 1 - p), (_struck(state), p)])
        renewed = [end in _times(devices[name].get("renewals"), t) for name in names]
        states = _moved(states, lambda state, new=renewed: [(tuple(map(_renewed, state, new)), 1)])
    held = defaultdict(float)
    for state, chance in states.items():
        down = {name for name, copy in zip(names, state, strict=True) if copy != WORKS}
        held[frozenset(down | (set(everyone) - set(names)) if down else ())] += chance
    return held, rate(end - start), frozenset(everyone)


def _renewed(copy, is_new):
    return WORKS if is_new else copy


def _struck(state):
    return tuple(HIDDEN if copy == WORKS else copy for copy in state)


def _moved(states, outcomes):
    after = defaultdict(float)
    for state, chance in states.items():
        for target, share in outcomes(state):
            if share:
                after[target] += chance * share
    return after


def _looked(devices, modes, state, now, delays, repair):
    ways = []
    for (name, mode), copy in zip(modes.items(), state, strict=True):
        tests = [devices[name]["tests"][test] for test in mode["revealed_by"]]
        miss = math.prod(test.get("miss", 0) for test in tests if now in _times(test, now))
        ways.append([(True, 1 - miss), (False, miss)] if copy == HIDDEN else [(False, 1)])
    for outcome in itertools.product(*ways):
        found = [is_found for is_found, _ in outcome]
        if repair == "all" and any(found):
            found = [copy == HIDDEN for copy in state]
        after = [now + delay if is_found else copy for copy, is_found, delay in zip(state, found, delays, strict=True)]
        mended = tuple(WORKS if copy not in (WORKS, HIDDEN) and copy <= now else copy for copy in after)
        yield mended, math.prod(chance for _, chance in outcome)

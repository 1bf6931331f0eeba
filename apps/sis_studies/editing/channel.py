"""The form of one channel."""

from functools import partial

from sis_reliability.model import limits
from sis_studies.editing.chain import chain_section
from sis_studies.editing.controls import Control, Node, Section, named, new_name, rename_key, renamed, unused

_ACTIONS = [(None, "Not stated"), ("alarm", "Only alarms"), ("trip", "Votes to trip")]


def channel_sections(channel: Node) -> list[Section]:
    outages = channel.spans("outages", "Down for certain", "In hours or with units, as in “100 to 148; 1 y to 13 mo”.")
    return [
        _tests(channel),
        _modes(channel),
        _wear(channel),
        _detected(channel),
        chain_section(channel),
        Section("group", "Planned outages", "", [outages]),
        _rarer(channel),
    ]


def _tests(channel: Node) -> Section:
    tests = channel.at("tests")
    section = Section("group", "Tests", tests.path)
    section.sections = [_test(channel, name, position) for position, name in enumerate(tests.data)]
    if len(tests.data) < limits.MAX_TEST_KINDS:
        name = unused("partial" if tests.data else "proof", tests.data)
        interval = 2190 if tests.data else 8760
        section.buttons = [tests.button("add", "Add a test", lambda: tests.set(name, {"interval": interval}))]
    return section


def _test(channel: Node, name: str, position: int) -> Section:
    tests = channel.at("tests")
    test = tests.at(name, position)

    def rename(new: str | None) -> None:
        wear = channel.get("wear")
        if wear and wear["test"] == name:
            if new is None:
                raise ValueError("This test causes the wear. Remove the wear first, or give it another test.")
            wear["test"] = new
        rename_key(tests.data, name, new)
        rename_key(channel.at("markov").at("repairs").data, name, new)
        for mode in channel.get("modes") or ():
            mode["revealed_by"] = renamed(mode["revealed_by"], name, new)

    controls = [
        test.control("name", "text", "Name", lambda text: rename(new_name(text, name, tests.data)), value=name),
        *_timing(test, "test", 8760),
    ]
    flaws = [
        test.number("duration", "Duration", "duration", "It is down for so long.", default="0"),
        test.number("miss", "Overlooks a failure", "fraction", "The chance, at each test.", default="0"),
        test.number("leaves_failed", "Leaves it failed", "fraction", "The chance, at each test.", default="0"),
    ]
    in_use = test.has("duration", "miss", "leaves_failed")
    fold = Section("fold", "If the test takes time or can go wrong", test.path, flaws, in_use=in_use)
    remove = test.button("remove", "Remove", lambda: rename(None))
    return Section("item", f"Test “{name}”", test.path, controls, [fold], buttons=[remove])


def _timing(schedule: Node, what: str, usual_interval: float) -> list[Control]:
    """Builds the controls for when a test or an overhaul is done."""
    is_listed = schedule.get("interval") is None

    def switch(to_listed: bool) -> None:
        if to_listed != is_listed:
            schedule.set("times", _first_times(schedule) if to_listed else None)
            schedule.set("interval", None if to_listed else usual_interval)
            schedule.set("first", None)

    when = schedule.select("when", "Done", [(False, "At an interval"), (True, "At listed times")], is_listed, switch)
    if is_listed:
        return [when, schedule.times("times", f"{what.capitalize()} times")]
    return [
        when,
        schedule.number("interval", "Interval", "interval"),
        schedule.number("first", f"First {what} at", "time", default="One interval"),
    ]


def _first_times(test: Node) -> list[float]:
    """Gives the first five times of a periodic test, or none while one of its numbers cannot be read."""
    interval = test.get("interval")
    first = test.get("first")
    if first is None:
        first = interval
    if isinstance(interval, str) or isinstance(first, str):
        return []
    return [first + n * interval for n in range(5)]


def _modes(channel: Node) -> Section:
    modes = channel.at("modes", empty=[])
    tests = list(channel.at("tests").data)
    section = Section("group", "Dangerous undetected failure modes", modes.path)
    for index in range(len(modes.data)):
        mode = modes.at(index)
        controls = [
            mode.text("name", "Name", "Equal names share a common cause."),
            mode.number("rate", "Rate", "rate", "With ageing, 1 / Weibull scale."),
            mode.number("shape", "Weibull shape", "shape", "Above 1 it ages.", default="1"),
            mode.number("share", "Share", "fraction", "Of the hazard, as for a test's coverage.", default="1"),
            mode.number("repair_time", "Repair delay", "delay", "From the test that finds it.", default="0"),
            mode.text("group", "Equipment group", "Only a label."),
            *(mode.member("revealed_by", name, n, f"Found by “{name}”") for n, name in enumerate(tests)),
        ]
        remove = mode.button("remove", "Remove", partial(modes.data.pop, index))
        note = "" if mode.get("revealed_by") else "No test finds it, so it stays until the end of the mission."
        section.sections.append(Section("item", f"Mode {index + 1}", mode.path, controls, buttons=[remove], help=note))
    if len(modes.data) < limits.MAX_MODES:
        section.buttons = [
            modes.button("add", "Add a mode", lambda: modes.append({"rate": 1e-6, "revealed_by": tests[:1]}))
        ]
    return section


def _wear(channel: Node) -> Section:
    wear = channel.at("wear")
    tests = list(channel.at("tests").data)
    section = Section("group", "Wear from testing", wear.path)
    if wear.data:
        models = [("additive", "Additive"), ("multiplicative", "Multiplicative")]
        section.controls = [
            wear.choice("model", "Growth", models, help="After i tests, rates × (1 + f·i) or × (1 + f)ⁱ."),
            wear.number("factor", "Wear per test, f", "fraction", "0.1 adds 10 %."),
            wear.choice("test", "Caused by", named(tests)),
            wear.number("prior_tests", "Earlier tests", "count", "Before the mission.", default="0"),
        ]
        section.buttons = [wear.button("remove", "Remove wear", lambda: channel.set("wear", None))]
    elif tests:
        usual = {"model": "additive", "factor": 0.01, "test": tests[0]}
        section.buttons = [wear.button("add", "Add wear", lambda: channel.set("wear", usual))]
    else:
        section.help = "It needs a test."
    return section


def _detected(channel: Node) -> Section:
    detected = channel.at("detected")
    section = Section("group", "Dangerous detected failures", detected.path)
    if detected.data:
        section.controls = [
            detected.number("rate", "DD rate", "rate", "Found at once by diagnostics."),
            detected.number("restore_time", "Restore time", "delay"),
            detected.choice("action", "A detected failure", _ACTIONS, help="Unless it trips, it is down meanwhile."),
        ]
        section.buttons = [detected.button("remove", "Remove detected failures", lambda: channel.set("detected", None))]
    else:
        usual = {"rate": 1e-6, "restore_time": 8}
        section.buttons = [detected.button("add", "Add detected failures", lambda: channel.set("detected", usual))]
    return section


def _rarer(channel: Node) -> Section:
    controls = [
        channel.number("age", "Age at the start", "time", "It matters with a Weibull shape.", default="New"),
        channel.number("fixed_pfd", "Fixed PFD", "pfd", "From a certificate. It adds to the modes.", default="None"),
    ]
    return Section(
        "fold",
        "Age, overhauls, fixed PFD and safe failures",
        channel.path,
        controls,
        [_renewals(channel), _spurious(channel)],
        in_use=channel.has("age", "fixed_pfd", "renewals", "spurious"),
    )


def _renewals(channel: Node) -> Section:
    renewals = channel.at("renewals")
    section = Section("group", "Overhauls", renewals.path)
    interval = 5 * 8760
    if renewals.data:
        section.help = "Each leaves it as new: no age, no wear and no hidden failure."
        duration = renewals.number("duration", "Duration", "duration", "It is down for so long.", default="0")
        section.controls = [*_timing(renewals, "overhaul", interval), duration]
        section.buttons = [renewals.button("remove", "Remove overhauls", lambda: channel.set("renewals", None))]
    else:
        section.buttons = [renewals.button("add", "Add overhauls", lambda: renewals.set("interval", interval))]
    return section


def _spurious(channel: Node) -> Section:
    spurious = channel.at("spurious")
    section = Section("group", "Safe failures", spurious.path)
    if spurious.data:
        section.controls = [
            spurious.number("rate", "Safe rate", "rate", "It votes to trip until restored."),
            spurious.number("restore_time", "Restore time", "delay"),
        ]
        section.buttons = [spurious.button("remove", "Remove safe failures", lambda: channel.set("spurious", None))]
    else:
        usual = {"rate": 1e-6, "restore_time": 8}
        section.buttons = [spurious.button("add", "Add safe failures", lambda: channel.set("spurious", usual))]
    return section

"""The form of one channel."""

from functools import partial

from sis_reliability.model import limits
from sis_studies.editing.chain import chain_section
from sis_studies.editing.controls import Node, Section, named, new_name, rename_key, renamed, unused


def channel_sections(channel: Node) -> list[Section]:
    outages = channel.spans("outages", "Down for certain", "In hours or with units, as in “100 to 148; 1 y to 13 mo”.")
    return [
        _tests(channel),
        _modes(channel),
        _wear(channel),
        _detected(channel),
        chain_section(channel),
        Section("group", "Planned outages", "", [outages]),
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
    is_listed = test.get("interval") is None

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

    def switch(to_listed: bool) -> None:
        if to_listed != is_listed:
            tests.set(name, {"times": _first_times(test)} if to_listed else {"interval": 8760})

    controls = [
        test.control("name", "text", "Name", lambda text: rename(new_name(text, name, tests.data)), value=name),
        test.select("when", "Done", [(False, "At an interval"), (True, "At listed times")], is_listed, switch),
    ]
    if is_listed:
        controls.append(test.times("times", "Test times"))
    else:
        controls.append(test.number("interval", "Interval", "interval"))
        controls.append(test.number("first", "First test at", "time", default="One interval"))
    remove = test.button("remove", "Remove", lambda: rename(None))
    return Section("item", f"Test “{name}”", test.path, controls, buttons=[remove])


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
        ]
        section.buttons = [detected.button("remove", "Remove detected failures", lambda: channel.set("detected", None))]
    else:
        usual = {"rate": 1e-6, "restore_time": 8}
        section.buttons = [detected.button("add", "Add detected failures", lambda: channel.set("detected", usual))]
    return section

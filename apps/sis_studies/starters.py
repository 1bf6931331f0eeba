"""Studies to start from: the published cases, examples, and the reference value of any model that is one of them."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from sis_reliability.model import Model, parse_model
from sis_reliability.model.data import ChannelData, ModelData, SubsystemData, VotingData
from sis_reliability.validation.cases import Case, reference_cases
from sis_studies.cases import as_text


@dataclass(frozen=True)
class Start:
    """A study that is not saved yet."""

    name: str
    cases: list[ModelData]
    target: float | None = None
    origin: str = ""
    notes: str = ""


@dataclass(frozen=True)
class Template:
    """A published study to start from. `cases` maps each case's name to that of its reference case."""

    title: str
    source: str
    about: str
    target: float
    cases: dict[str, str]
    modes: tuple[str, ...] = ()

    def start(self) -> Start:
        cases: list[ModelData] = []
        for name, reference in self.cases.items():
            case: ModelData = {"name": name, **copy.deepcopy(_by_name()[reference].model)}
            modes = case["subsystems"][0]["channel"].get("modes", [])
            if len(modes) > 1:
                for mode, mode_name in zip(modes, self.modes, strict=False):
                    mode["name"] = mode_name
            cases.append(case)
        origin = f"Template after {self.source}"
        return Start(name=self.title, cases=cases, target=self.target, origin=origin, notes=self.about)


def _dan_liu(voting: str, target: float) -> Template:
    periodic = {f"{n}. Every {6 + 6 * n} months": f"table 2, {voting}, {4380 * (n + 1)} h" for n in (1, 2, 3)}
    listed = {4: "6, 30, 48", 5: "6, 18, 36", 6: "6, 30, 42"}
    names = periodic | {f"{n}. At {months} months": f"strategy {n}, {voting}" for n, months in listed.items()}
    return Template(
        title=f"HIPPS valves, {voting}: six test strategies",
        source="Dan and Liu (2024)",
        about="A wear-out mode and a random one, with a month's wait for each repair, under periodic and uneven tests.",
        target=target,
        cases={name: f"Dan and Liu {case}" for name, case in names.items()},
        modes=("wear-out", "random"),
    )


def _wu() -> Template:
    tests = {"no partial test": "none", "partial every 4 months": "2920"}
    names = {
        f"{voting}, {name}": f"Wu tables 3-4, {voting}, proof 2 y, partial {partial}"
        for voting in ("1oo1", "1oo2")
        for name, partial in tests.items()
    }
    names["1oo1, yearly proof, partial"] = "Wu tables 3-4, 1oo1, proof 1 y, partial 2920"
    for voting in ("1oo1", "1oo2"):
        names[f"{voting}, partial, a week to repair"] = f"Wu tables 7-8, {voting}, repair 168 h, partial 2920"
    about = (
        "Ageing valves with a proof test after two years. They may use half of what SIL 3 allows the whole function."
    )
    return Template(
        title="HIPPS valves: partial tests and a SIL budget",
        source="Wu et al. (2019)",
        about=about,
        target=5e-4,
        cases=names,
        modes=("found by proof test only", "found by partial test"),
    )


_WEARS = {"no wear": "no wear", "additive wear": "ATSV", "multiplicative wear": "MTSV"}
_VALE_RATE = "The rate is 1.1 times the one that the source states, as in its own tables."


def _vale(title: str, voting: str, target: float) -> Template:
    names = {
        f"{test} test, {wear}": f"Vale, {voting}, coverage {coverage}, shape 1, {code}"
        for test, coverage in (("Complete", "1"), ("Incomplete", "0.7"))
        for wear, code in _WEARS.items()
    }
    about = f"Each monthly test raises the rate by 10 %; an incomplete test finds 70 % of the failures. {_VALE_RATE}"
    return Template(
        title=f"{title}: wear from testing",
        source="Vale (2018)",
        about=about,
        target=target,
        cases=names,
        modes=("found", "not found"),
    )


def _vale_markov() -> Template:
    names = {
        f"{test.capitalize()} test, {wear}": f"Vale tables 4.5-4.6, Markov, {test} test, {code}"
        for test in ("complete", "incomplete")
        for wear, code in _WEARS.items()
    }
    about = f"Two kinds of degradation, a and b, each in three steps to failure, under monthly tests. {_VALE_RATE}"
    return Template(title="Blind shear ram: Markov model", source="Vale (2018)", about=about, target=1e-2, cases=names)


_FRAGILITIES = {1: "Fragile", 2: "Slightly fragile", 3: "Robust"}


def _srivastav_repairs() -> Template:
    names = {
        f"{name}, {policy}": f"Srivastav figures 6-7, system {number}, repair to {state}"
        for number, name in _FRAGILITIES.items()
        for policy, state in (("as bad as old", "poor"), ("as good as new", "good"))
    }
    about = "Three demands strike a valve that ages through four states. Three fragilities, two repair policies."
    title = "All-electric valve: demands and repair policy"
    return Template(title=title, source="Srivastav et al. (2021)", about=about, target=1e-1, cases=names)


def _srivastav_demands() -> Template:
    names = {"No demand": "Srivastav table 3, system 1, 0 demands"} | {
        f"{name}, {demands}": f"Srivastav table 3, system {number}, {demands[0]} demands"
        for number, name in _FRAGILITIES.items()
        for demands in ("1 demand", "5 demands")
    }
    about = "Five years of monthly tests. Not all of the source's figures follow from the parameters that it states."
    title = "All-electric valve: number of demands"
    return Template(title=title, source="Srivastav et al. (2021)", about=about, target=1e-3, cases=names)


TEMPLATES = {
    "hipps-strategies-1oo1": _dan_liu("1oo1", 1e-2),
    "hipps-strategies-1oo2": _dan_liu("1oo2", 1e-3),
    "hipps-partial-tests": _wu(),
    "shear-ram-wear": _vale("Blind shear ram", "1oo1", 1e-2),
    "hipps-wear": _vale("HIPPS valves, 1oo2", "1oo2", 1e-3),
    "shear-ram-markov": _vale_markov(),
    "electric-valve-repairs": _srivastav_repairs(),
    "electric-valve-demands": _srivastav_demands(),
}


def plain_channel(rate: float = 1e-6) -> ChannelData:
    """Gives a channel with one mode at this rate per hour, and a yearly test."""
    return {"tests": {"proof": {"interval": 8760}}, "modes": [{"rate": rate, "revealed_by": ["proof"]}]}


def plain_subsystem(name: str) -> SubsystemData:
    return {"name": name, "voting": "1oo1", "channel": plain_channel()}


def _well_case(name: str, solenoids: dict[str, str]) -> ModelData:
    """Gives a well that any of three valves can shut. `solenoids` says which one drives each tree valve."""
    rates = {"wing valve": 1e-6, "master valve": 1e-6, "downhole valve": 4e-6} | dict.fromkeys(solenoids.values(), 6e-7)
    devices = {device: plain_channel(rate) for device, rate in rates.items()}
    for device in devices.values():
        device["spurious"] = {"rate": 1e-6, "restore_time": 8}
    driven: list[VotingData] = [
        {"voting": "2oo2", "trip_votes": 1, "of": [valve, solenoid]} for valve, solenoid in solenoids.items()
    ]
    return {
        "name": name,
        "mission_time": 175200,
        "devices": devices,
        "common_causes": [
            {"name": "tree valves", "devices": ["wing valve", "master valve"], "beta": 0.1, "repair": "each"}
        ],
        "subsystems": [{"name": "well", "voting": "1oo3", "of": [*driven, "downhole valve"]}],
    }


def _well() -> Start:
    shared = _well_case("One shared solenoid", {"wing valve": "solenoid", "master valve": "solenoid"})
    separate = _well_case("A solenoid each", {"wing valve": "wing solenoid", "master valve": "master solenoid"})
    solenoids = ["wing solenoid", "master solenoid"]
    separate["common_causes"].append({"name": "solenoids", "devices": solenoids, "beta": 0.1, "repair": "each"})
    return Start(
        name="A well with a shared solenoid",
        cases=[shared, separate],
        target=1e-4,
        origin="An example with made-up rates",
        notes="Any of three valves shuts the well, but one solenoid drives two of them. What would a second one buy?",
    )


EXAMPLES = {"well-shared-solenoid": _well}
#: All that can be started from by its key.
STARTERS: dict[str, Callable[[], Start]] = {key: each.start for key, each in TEMPLATES.items()} | EXAMPLES


def from_scratch() -> Start:
    return Start("", [{"name": "Base case", "mission_time": 87600, "subsystems": [plain_subsystem("valve")]}])


def reference_for(model: Model) -> Case | None:
    """Gives the reference case with this very model, whatever its parts are called."""
    return _by_model().get(_essence(model))


@cache
def _by_name() -> dict[str, Case]:
    return {case.name: case for case in reference_cases()}


@cache
def _by_model() -> dict[str, Case]:
    # Some models are in several tables; the first is kept.
    return {_essence(parse_model(case.model)): case for case in reversed(_by_name().values())}


def _essence(model: Model) -> str:
    """Gives the model as text without the names that have no effect on it."""
    data = model.as_dict()
    for subsystem in data["subsystems"]:
        subsystem.pop("name", None)
        for mode in subsystem.get("channel", {}).get("modes", []):  # in listed channels, names pair the modes
            mode.pop("name", None)
    return as_text([data["mission_time"], data["subsystems"], data.get("devices"), data.get("common_causes")])

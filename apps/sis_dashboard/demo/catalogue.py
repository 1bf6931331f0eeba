"""The demo's equipment and safety functions. The rates are round, invented numbers: do not use them for anything."""

from typing import NamedTuple


class Equipment(NamedTuple):
    values: dict[str, object]  # of its group
    dangerous: list[tuple[str, str]]  # failure mode and text
    minor: list[tuple[str, str, str]]  # failure mode, class and text


def _group(kind: str, rate: float, months: int, device_type: str, fraction: float, **more: object) -> dict[str, object]:
    """Gives the field values of a group. `fraction` is its safe failure fraction."""
    return {
        "equipment_type": kind,
        "design_rate": rate,
        "design_interval_months": months,
        "generic_rate": rate,
        "device_type": device_type,
        "safe_failure_fraction": fraction,
        "repair_hours": 72,
        **more,
    }


_SENSOR_MINOR = [
    ("ERO", "degraded", "Reading is noisy compared with the control transmitter. Trip point still reached."),
    ("SPO", "safe", "Tripped with the process in its normal range. Water found in the junction box."),
    ("SER", "non-critical", "Tag plate is missing and the local display is hard to read."),
    ("NOO", "DD", "Fault alarm in the control room, signal below range. Electronics replaced."),
]
_VALVE_MINOR = [
    ("ELU", "degraded", "Small air leak at the actuator fitting. Stroke time is within the limit."),
    ("STD", "degraded", "Corrosion on the actuator housing and bracket."),
    ("SPO", "safe", "Moved to its safe position by itself when instrument air dropped."),
    ("SER", "non-critical", "Position indicator is loose and shows the wrong position locally."),
]
_CLOSING = [
    ("FTC", "Stopped at about 20 % open and did not close. Stem was sticking."),
    ("DOP", "Closed in 58 s against a requirement of 45 s."),
    ("LCP", "Leak through the closed valve is above the acceptance limit."),
]
_OPENING = [
    ("FTO", "Did not open on signal. Freed by hand and lubricated."),
    ("DOP", "Opened too slowly. The exhaust restrictor was partly blocked."),
]

EQUIPMENT = {
    "PT": Equipment(
        _group("pressure transmitter", 5e-7, 12, "B", 0.92, max_interval_months=36, ff_limit=0.02, dd_rate=8e-7),
        [("LOO", "Reads 8 % low at the trip point."), ("NOO", "Reading is frozen. The impulse line was plugged.")],
        _SENSOR_MINOR,
    ),
    "LT": Equipment(
        _group("level transmitter", 1e-6, 12, "B", 0.75, max_interval_months=24, ff_limit=0.03, test_cost=2),
        [("LOO", "Shows a lower level than the sight glass. Wax on the probe."), ("FTF", "No trip at the high level.")],
        _SENSOR_MINOR,
    ),
    "GD": Equipment(
        _group("gas detector", 6e-7, 12, "B", 0.93, max_interval_months=24, ff_limit=0.01, test_cost=0.5),
        [
            ("LOO", "Reached only 30 % of the expected reading on test gas."),
            ("NOO", "No response. Filter painted over."),
        ],
        [*_SENSOR_MINOR[1:], ("AIR", "degraded", "Zero has drifted to 4 % LEL. Lens cleaned.")],
    ),
    "LS": Equipment(
        _group("logic solver", 1e-7, 24, "B", 0.99, max_interval_months=48, test_cost=6, dd_rate=2e-6, repair_hours=8),
        [("FTF", "One output channel stayed energised.")],
        [("SER", "non-critical", "Cabinet fan is noisy."), ("SPO", "safe", "An input card tripped its channel.")],
    ),
    "TR": Equipment(
        _group("trip relay", 3e-7, 12, "A", 0.8, max_interval_months=24, test_cost=0.5),
        [("FTF", "A contact had welded, and the relay did not drop out.")],
        [
            ("SPO", "safe", "Coil burnt out, and the relay dropped out."),
            ("SER", "non-critical", "The label has faded."),
        ],
    ),
    "ESV": Equipment(
        _group("shutdown valve", 2.2e-6, 12, "A", 0.62, max_interval_months=24, ff_limit=0.04, test_cost=8),
        _CLOSING,
        _VALVE_MINOR,
    ),
    "SOV": Equipment(
        _group("shutdown solenoid", 5e-7, 12, "A", 0.8, max_interval_months=24),
        [("FTC", "Did not vent when de-energised. Dirt in the pilot.")],
        [("SPO", "safe", "Coil burnt out, and the valve closed."), _VALVE_MINOR[0]],
    ),
    "BDV": Equipment(
        _group("blowdown valve", 2.9e-6, 6, "A", 0.62, max_interval_months=18, pfd_budget=0.01, test_cost=6),
        _OPENING,
        _VALVE_MINOR[2:],
    ),
    "DLV": Equipment(_group("deluge valve", 3e-6, 6, "A", 0.55, ff_limit=0.02, test_cost=4), _OPENING, _VALVE_MINOR),
    "PSV": Equipment(
        _group("relief valve", 2e-6, 24, "A", 0.55, max_interval_months=48, pfd_budget=0.03, test_cost=5),
        [("FTO", "Lifted at 124 % of the set pressure on the bench.")],
        [("LCP", "degraded", "Passing slightly to the flare."), ("STD", "degraded", "Corroded bolts on the bonnet.")],
    ),
    "HPV": Equipment(
        _group(
            "shutdown valve",
            1.2e-6,
            12,
            "A",
            0.65,
            max_interval_months=18,
            test_cost=25,
            proof_test_coverage=0.98,
            partial_interval_months=3,
            partial_coverage=0.6,
            description="Fast-closing HIPPS valves with partial stroke tests",
        ),
        _CLOSING,
        _VALVE_MINOR,
    ),
    "HLS": Equipment(
        _group("solid-state logic", 2e-8, 12, "A", 0.95, max_interval_months=36, test_cost=4),
        [("FTF", "One voting module did not switch.")],
        [("SER", "non-critical", "A status lamp is out.")],
    ),
}


Subsystem = tuple[str, str, list[str], float | None]  # name, voting, the groups of one channel, beta


class Function(NamedTuple):
    purpose: str
    subsystems: list[Subsystem]
    srs: dict[str, object]


def _srs(sil: int, requirement: float | None, safe_state: str, seconds: int, **more: object) -> dict[str, object]:
    """Gives the field values of a SIF. `seconds` is its response time."""
    return {
        "sil": sil,
        "pfd_requirement": requirement,
        "safe_state": safe_state,
        "response_time_seconds": seconds,
        "demands_per_year": 0.2,
        "spurious_trips_per_year": 0.2,
        "repair_hours": 72,
        **more,
    }


_LOGIC: Subsystem = ("logic", "1oo1", ["LS"], None)
_LEVEL_TRIP: list[Subsystem] = [("sensor", "1oo1", ["LT"], None), _LOGIC, ("valve", "1oo1", ["ESV", "SOV"], None)]

FUNCTIONS = {
    "pressure": Function(
        "High pressure trip",
        [("sensors", "2oo3", ["PT"], 0.06), _LOGIC, ("valves", "1oo2", ["ESV", "SOV"], 0.1)],
        _srs(2, 5e-3, "Inlet valves closed", 45),
    ),
    "level": Function("High level trip", _LEVEL_TRIP, _srs(1, 0.04, "Inlet valve closed", 60)),
    "gas": Function(
        "Confirmed gas",
        [("detectors", "2oo3", ["GD"], 0.07), _LOGIC],
        _srs(2, None, "Ignition sources isolated", 15),
    ),
    "blowdown": Function(
        "Blowdown on gas",
        [("detectors", "1oo2", ["GD"], 0.07), _LOGIC, ("valve", "1oo1", ["BDV"], None)],
        _srs(1, 0.02, "Segment open to the flare", 30),
    ),
    "deluge": Function(
        "Deluge release", [_LOGIC, ("valve", "1oo1", ["DLV"], None)], _srs(1, 0.03, "Water on the area", 30)
    ),
    "hipps": Function(
        "HIPPS",
        [("sensors", "2oo3", ["PT"], 0.04), ("logic", "1oo1", ["HLS"], None), ("valves", "1oo2", ["HPV"], 0.05)],
        _srs(3, None, "Both valves closed", 4, mission_years=15),
    ),
    "overfill": Function(
        "Stop of filling",
        _LEVEL_TRIP,
        _srs(1, None, "Filling valve closed", 20, demand_mode="high", demands_per_year=3),
    ),
}


class Site(NamedTuple):
    code: str
    name: str
    description: str
    groups: dict[str, tuple[int, int]]  # how many tags, and how many DU failures they have had
    functions: dict[str, list[str]]  # the places that each kind of function protects
    first_sif: int  # its number; the manager sees the SIFs of all sites in one list
    logic: str = "LS"  # the group that stands for "LS" in its functions
    all_tags_tested: bool = False  # declared so, with no test on record
    recorded_years: int = 10
    late_share: float = 0.1  # of its past tests


SITES = [
    Site(
        "NORTH",
        "Northern platform",
        "A made-up oil and gas platform, with the loose ends of an ordinary month.",
        {
            "PT": (90, 2),
            "LT": (30, 3),
            "GD": (120, 5),
            "LS": (6, 0),
            "ESV": (48, 7),
            "SOV": (48, 2),
            "BDV": (35, 1),
            "DLV": (12, 3),
            "PSV": (60, 8),
        },
        {
            "pressure": ["inlet separator", "test separator", "first compressor", "second compressor", "export line"],
            "level": ["inlet separator", "test separator", "flare drum", "suction scrubber", "closed drain"],
            "gas": ["wellhead area", "compressor module", "air intakes", "metering skid"],
            "blowdown": ["separation", "compression", "gas export"],
            "deluge": ["wellhead area", "process deck"],
        },
        first_sif=101,
    ),
    Site(
        "COAST",
        "Coastal gas plant",
        "A made-up onshore gas plant, where some equipment does worse than designed.",
        {
            "PT": (110, 4),
            "LT": (36, 11),
            "GD": (80, 4),
            "LS": (6, 0),
            "ESV": (56, 10),
            "SOV": (56, 2),
            "PSV": (70, 3),
            "HPV": (4, 0),
            "HLS": (2, 0),
        },
        {
            "hipps": ["landfall line A", "landfall line B"],
            "pressure": ["slug catcher", "absorber", "stabiliser", "sales gas compressor"],
            "level": ["slug catcher", "absorber", "reflux drum", "flare drum", "fuel gas drum"],
            "gas": ["compressor house", "process train", "pig receiver", "metering station", "loading rack"],
        },
        first_sif=201,
    ),
    Site(
        "HILL",
        "Hill compressor station",
        "A made-up station, lately taken over. Its register has gaps, and its notifications go back only four years.",
        {"PT": (48, 1), "GD": (60, 1), "LS": (2, 0), "ESV": (24, 2), "SOV": (24, 0)},
        {
            "pressure": ["station inlet", "unit A discharge", "unit B discharge", "station outlet"],
            "gas": ["unit A enclosure", "unit B enclosure", "analyser house", "fuel gas skid"],
        },
        first_sif=301,
        all_tags_tested=True,
        recorded_years=4,
    ),
    Site(
        "RIVER",
        "River terminal",
        "A made-up tank terminal with hard-wired trips, where all is in order.",
        {"PT": (40, 1), "LT": (28, 2), "GD": (44, 2), "TR": (44, 1), "ESV": (30, 5), "SOV": (30, 1), "DLV": (8, 2)},
        {
            "level": ["tank 1", "tank 2", "tank 3", "tank 4"],
            "overfill": ["truck bay"],
            "pressure": ["jetty line", "pipeline pump"],
            "gas": ["pump house", "jetty"],
            "deluge": ["truck bay"],
        },
        first_sif=401,
        logic="TR",
        late_share=0,
    ),
]

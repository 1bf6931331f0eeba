"""The reference cases that ship with the package, each with its model file."""

import json
import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NotRequired, TypedDict

from sis_reliability.model.data import ChannelData, ModelData, SubsystemData

Json = ModelData  # its released name
#: MTTR and MRT in the tables of IEC 61508-6.
_RESTORE_HOURS = 8


class Printed(TypedDict):
    """The PFDavg that a source prints, the method that it used, and whether our value by that method agrees."""

    method: str
    value: float
    agrees: bool
    reason: NotRequired[str]  # why it does not agree
    simulated: NotRequired[float]  # by the source's own simulation


class _IecRow(TypedDict):
    table: str
    measure: str
    voting: str
    interval: float
    lambda_d: float
    dc: float
    beta: float
    beta_detected: float
    printed: float
    coverage: NotRequired[float]
    mission_time: NotRequired[float]


@dataclass(frozen=True)
class Case:
    """A model with its reference PFDavg by each method, and the figure that its source prints, if any."""

    name: str
    model: ModelData
    pfd_avg: dict[str, float]
    printed: Printed | None = None
    note: str | None = None


@dataclass(frozen=True)
class Cell:
    """A second-hand cell of a table in IEC 61508-6, annex B. `measure` is `pfd_avg`, or `pfh` per hour."""

    table: str
    label: str
    model: ModelData
    measure: str
    printed: float

    def holds(self, value: float) -> bool:
        """Says whether a value rounds to the two printed digits; one exactly halfway may go either way."""
        unit = 10.0 ** (math.floor(math.log10(value)) - 1)
        return abs(value - self.printed) <= unit / 2 * (1 + 1e-9)


def reference_cases() -> list[Case]:
    """Gives the cases of Dan and Liu (2024), Wu et al. (2019), Vale (2018) and Srivastav et al. (2021).

    Some whole loops and structures follow them.
    """
    return [Case(**case) for name in ("unavailability.json", "structures.json") for case in _load(name)]


def iec_cells() -> list[Cell]:
    """Gives a sample of tables B.2 to B.5 and B.13 of IEC 61508-6, and table B.9, from a public transcription."""
    data = _load("iec61508.json")
    imperfect = data["imperfect_test_table_b9"]
    inputs = imperfect["inputs"]
    shared = {
        "table": "B.9",
        "measure": "pfd",
        "voting": inputs["arch"],
        "interval": inputs["T1_h"],
        "mission_time": inputs["T2_h"],
        "lambda_d": inputs["lambda_D"],
        "beta": inputs["beta"],
        "beta_detected": inputs["beta_D"],
    }
    rows = data["cells"] + [shared | row for row in imperfect["cells"]]
    cells = [_cell(row) for row in rows]
    return sorted(cells, key=lambda cell: int(cell.table.removeprefix("B.")))


def _cell(row: _IecRow) -> Cell:
    coverage = row.get("coverage", 1)
    undetected_rate = row["lambda_d"] * (1 - row["dc"])
    channel: ChannelData = {
        "tests": {"proof": {"interval": row["interval"]}},
        "modes": [
            {"rate": undetected_rate, "repair_time": _RESTORE_HOURS, "share": coverage, "revealed_by": ["proof"]},
            {"rate": undetected_rate, "repair_time": _RESTORE_HOURS, "share": 1 - coverage, "revealed_by": []},
        ],
        "detected": {"rate": row["lambda_d"] * row["dc"], "restore_time": _RESTORE_HOURS},
    }
    subsystem = SubsystemData(
        voting=row["voting"], beta=row["beta"], beta_detected=row["beta_detected"], channel=channel
    )
    label = f"{row['voting']}, {row['interval']} h, λD {row['lambda_d']:g}, DC {row['dc']:g}, β {row['beta']:g}"
    return Cell(
        table=row["table"],
        label=f"{label}, coverage {coverage:g}" if "coverage" in row else label,
        model={"mission_time": row.get("mission_time", 10 * row["interval"]), "subsystems": [subsystem]},
        measure="pfh" if row["measure"] == "pfh" else "pfd_avg",
        printed=row["printed"],
    )


def _load(name: str) -> Any:
    return json.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))

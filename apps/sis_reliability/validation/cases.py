"""The reference cases that ship with the package, each with its model file."""

import json
import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

Json = dict[str, Any]
#: MTTR and MRT in the tables of IEC 61508-6.
_RESTORE_HOURS = 8


@dataclass(frozen=True)
class Case:
    """`pfd_avg` is the reference value by method; `printed` the source's figure, its method and whether it agrees."""

    name: str
    model: Json
    pfd_avg: dict[str, float]
    printed: Json | None = None
    note: str | None = None


@dataclass(frozen=True)
class Cell:
    """A cell of a table in IEC 61508-6, annex B. `measure` is `pfd_avg` or `pfh`."""

    table: str
    label: str
    model: Json
    measure: str
    printed: float

    def holds(self, value: float) -> bool:
        """Whether a value rounds to the two printed digits; one exactly halfway may go either way."""
        unit = 10.0 ** (math.floor(math.log10(value)) - 1)
        return abs(value - self.printed) <= unit / 2 * (1 + 1e-9)


def reference_cases() -> list[Case]:
    """The cases of Dan and Liu, Wu et al., Vale and Srivastav et al., and whole loops."""
    return [Case(**case) for case in _load("unavailability.json")]


def iec_cells() -> list[Cell]:
    """A sample of tables B.2 to B.5 and B.13, and table B.9."""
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
    cells = [_cell(row) for row in [*data["cells"], *(shared | row for row in imperfect["cells"])]]
    return sorted(cells, key=lambda cell: int(cell.table.removeprefix("B.")))


def _cell(row: Json) -> Cell:
    coverage = row.get("coverage", 1)
    mode = {"rate": row["lambda_d"] * (1 - row["dc"]), "repair_time": _RESTORE_HOURS}
    channel = {
        "tests": {"proof": {"interval": row["interval"]}},
        "modes": [
            mode | {"share": coverage, "revealed_by": ["proof"]},
            mode | {"share": 1 - coverage, "revealed_by": []},
        ],
        "detected": {"rate": row["lambda_d"] * row["dc"], "restore_time": _RESTORE_HOURS},
    }
    subsystem = {key: row[key] for key in ("voting", "beta", "beta_detected")} | {"channel": channel}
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

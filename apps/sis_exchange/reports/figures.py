"""Charts for the PDF, as positions from 0 to 1 that `report.typ` draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, LIMIT, STATUS_COLOURS
from sis_core.web.tags import TONES

LONGEST_LABEL = 32


class Series(NamedTuple):
    name: str
    shape: str  # dot, ring, tick or span
    colour: str
    values: Sequence[Any]  # one for each row: a number or None, and for a span a pair


def status_bar(counts: Mapping[str, int]) -> dict[str, Any]:
    parts = [{"label": f"{TONES[k][0]}: {n:,}", "count": n, "colour": STATUS_COLOURS[k]} for k, n in counts.items()]
    return {"kind": "bar", "parts": parts}


def log_rows(labels: Sequence[str], series: Sequence[Series], axis: str, *, sil_bands: bool = False) -> dict[str, Any]:
    """One row for each label, with its marks along a logarithmic axis."""
    marks = [[(each, _ends(each.values[row])) for each in series] for row in range(len(labels))]
    logs = [end for row in marks for _, ends in row for end in ends] or [0.0]
    low, high = math.floor(min(logs) - 0.02), math.ceil(max(logs) + 0.02)

    def at(exponent: float) -> float:
        return (exponent - low) / (high - low)

    every = math.ceil((high - low) / 10)
    return {
        "kind": "rows",
        "axis": axis,
        "legend": [{"name": each.name, "shape": each.shape, "colour": each.colour} for each in series],
        "ticks": [
            {"at": at(math.log10(value)), "label": formatting.scientific(value, 1).removeprefix("1 × ")}
            for power in range(low, high + 1, every)
            for value in (step * 10.0**power for step in ((1, 2, 5) if high - low < 4 and power < high else (1,)))
        ],
        "bands": [
            {"start": at(-level - 1), "end": at(-level), "label": f"SIL {level}", "dark": level % 2 == 0}
            for level in range(1, 5)
            if sil_bands and low < -level <= high
        ],
        "rows": [
            {
                "label": label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…",
                "marks": [
                    {"shape": each.shape, "colour": each.colour, "start": at(ends[0]), "end": at(ends[-1])}
                    for each, ends in row
                    if ends
                ],
            }
            for label, row in zip(labels, marks, strict=True)
        ],
    }


def rates(groups: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    series = [
        Series("90 % credible interval", "span", "#b9d2ec", [(g["rate_05"], g["rate_95"]) for g in groups]),
        Series("Design", "ring", GREY, [group["design_rate"] for group in groups]),
        Series("Updated", "dot", BLUE, [group["rate"] for group in groups]),
    ]
    return log_rows([group["group"] for group in groups], series, "DU failures per hour")


def pfd(sifs: Sequence[Mapping[str, Any]], first: tuple[str, str], second: tuple[str, str]) -> dict[str, Any]:
    """Two PFDs of each SIF, each given as (name, key), beside its requirement."""
    series = [
        Series(first[0], "ring", GREY, [sif[first[1]] for sif in sifs]),
        Series(second[0], "dot", BLUE, [sif[second[1]] for sif in sifs]),
        Series("Requirement", "tick", LIMIT, [sif["requirement"] for sif in sifs]),
    ]
    return log_rows([sif["sif"] for sif in sifs], series, "Average PFD", sil_bands=True)


def _ends(value: Any) -> list[float]:
    values = value if isinstance(value, tuple) else (value,)
    # A vague prior's lower end can lie hundreds of decades down.
    return [math.log10(max(each, max(values) / 1e4)) for each in values] if values[-1] else []

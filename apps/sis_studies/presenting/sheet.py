"""A result as people read it. Pages, exports and evidence all show the same sheet."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from sis_core import formatting
from sis_core.web.charts import Chart
from sis_core.web.tags import verdict

ROWS_ON_A_PAGE = 200


def figure(value: float) -> str:
    """About four digits, of a number of any size."""
    if value == 0 or 0.01 <= abs(value) < 1e6:
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return formatting.scientific(value, 4)


_FORMATS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "scientific": formatting.scientific,
    "number": formatting.number,
    "figure": figure,
    "percent": formatting.percent,
    "change": lambda value: f"{100 * value:+.1f} %",
    "sil": formatting.sil,
    "verdict": verdict,
}


@dataclass
class Tile:
    label: str
    value: str
    note: str = ""
    holds: bool | None = None


@dataclass
class Table:
    """Each column is a heading and the name of a format. Rows hold the bare values."""

    title: str
    columns: list[tuple[str, str]]
    rows: list[list[Any]]
    folded: bool = False

    @property
    def headings(self) -> list[str]:
        return [heading for heading, _ in self.columns]

    @property
    def left_out(self) -> int:
        return max(len(self.rows) - ROWS_ON_A_PAGE, 0)

    def head(self) -> list[tuple[str, str]]:
        return [(heading, _look(kind)) for heading, kind in self.columns]

    def body(self) -> list[list[tuple[str, str]]]:
        return [
            [
                (formatting.MISSING if value is None else _FORMATS[kind](value), _look(kind))
                for value, (_, kind) in zip(row, self.columns, strict=True)
            ]
            for row in self.rows[:ROWS_ON_A_PAGE]
        ]


@dataclass
class Sheet:
    """`notes` say how it was worked out."""

    answer: str = ""
    warnings: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Sheet":
        kinds = {"tiles": Tile, "charts": Chart, "tables": Table}
        parts: dict[str, Any] = {key: [kind(**each) for each in data[key]] for key, kind in kinds.items()}
        return cls(**data | parts)


def _look(kind: str) -> str:
    return "words" if kind == "text" else "text-nowrap" if kind in ("sil", "verdict") else "num"

"""A result as people read it. Pages, exports and evidence all show the same sheet."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from sis_core import formatting
from sis_core.web.charts import Chart
from sis_core.web.tags import verdict

ROWS_ON_A_PAGE = 200


def figure(value: float) -> str:
    """Writes a number of any size with about four digits."""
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
    """A table of bare values. Each column is a heading and the name of a format."""

    title: str
    columns: list[tuple[str, str]]
    rows: list[list[Any]]
    folded: bool = False

    @property
    def headings(self) -> list[str]:
        return [heading for heading, _ in self.columns]

    @property
    def left_out(self) -> int:
        """Counts the rows that a page has no room for."""
        return max(len(self.rows) - ROWS_ON_A_PAGE, 0)

    def head(self) -> list[tuple[str, str]]:
        """Gives each heading with its CSS class."""
        return [(heading, _look(kind)) for heading, kind in self.columns]

    def body(self) -> list[list[tuple[str, str]]]:
        """Gives the rows that a page shows, each cell as its text and its CSS class."""
        return [
            [
                (formatting.MISSING if value is None else _FORMATS[kind](value), _look(kind))
                for value, (_, kind) in zip(row, self.columns, strict=True)
            ]
            for row in self.rows[:ROWS_ON_A_PAGE]
        ]


@dataclass
class Sheet:
    """A result in words, figures, charts and tables. `notes` say how it was worked out.

    `no_exact` says why the exact method has no answer, where a simulation may have one.
    """

    answer: str = ""
    warnings: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    no_exact: str = ""

    def as_json(self) -> dict[str, object]:
        """Gives the sheet as JSON data, for a job to store."""
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Sheet":
        """Builds the sheet that `as_json` gave this data for."""
        return cls(
            answer=data["answer"],
            warnings=data["warnings"],
            tiles=[Tile(**each) for each in data["tiles"]],
            charts=[Chart(**each) for each in data["charts"]],
            tables=[Table(**each) for each in data["tables"]],
            notes=data["notes"],
            no_exact=data.get("no_exact", ""),
        )


def _look(kind: str) -> str:
    """Gives the CSS class of a column with that format."""
    if kind == "text":
        return "words"
    return "text-nowrap" if kind in ("sil", "verdict") else "num"

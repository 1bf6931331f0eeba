"""The data of a chart, as `report.typ` reads it. A position runs from 0 to 1 along the axis."""

from typing import Literal, TypedDict

Shape = Literal["dot", "ring", "tick", "span"]


class BarPart(TypedDict):
    label: str
    count: int
    colour: str


class BarDrawing(TypedDict):
    kind: Literal["bar"]
    parts: list[BarPart]


class LegendEntry(TypedDict):
    name: str
    shape: Shape
    colour: str


class Tick(TypedDict):
    at: float
    label: str


class Band(TypedDict):
    start: float
    end: float
    label: str
    dark: bool


class Mark(TypedDict):
    shape: Shape
    colour: str
    start: float
    end: float


class MarkedRow(TypedDict):
    label: str
    marks: list[Mark]


class RowsDrawing(TypedDict):
    kind: Literal["rows"]
    axis: str
    legend: list[LegendEntry]
    ticks: list[Tick]
    bands: list[Band]
    rows: list[MarkedRow]


Drawing = BarDrawing | RowsDrawing
